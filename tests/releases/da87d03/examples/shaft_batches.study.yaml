# What the stepped shaft costs, and which processes make it, from one part to a thousand.
# The rate is ASSUMED, and the times come from the built-in cutting data.
tolopt: 1
kind: study
title: The stepped shaft against batch size
base: ../models/stepped_shaft.yaml
set:
  costing: {material: steel, batch: 100, rate: 60}
sweep:
  costing.batch: [1, 3, 10, 30, 100, 1000]
