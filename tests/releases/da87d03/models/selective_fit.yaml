# A 6 mm journal pressed into a bearing with 1 to 5 µm of interference. Making both parts that
# finely is dear, so tolopt weighs it against making them loosely and sorting them into groups.
# Journals lapped too far are scrapped or restored by rolling, whichever is cheaper.
#
# The rolling job is Bogutsky and Shron's example (see docs/sources.md). The fit, the share of
# undersized journals and all costs are ASSUMED.
tolopt: 1
kind: fit
title: Instrument bearing journal
resolution: 0.0005

size: 6
interference: {min: 0.001, max: 0.005}
hole:
  process: {name: honing, cost: {a: 2, b: 0.02}, tightest: 0.002, loosest: 0.012}
shaft:
  process: {name: lapping, cost: {a: 1.5, b: 0.012}, tightest: 0.001, loosest: 0.010}
  distribution: simpson

sorting: {max_groups: 6, cost: 1.0, cost_per_group: 0.4, unmatched_cost: 10, batch: 500}
undersized:
  share: 4%
  scrap_cost: 25            # the journal's worth before lapping
  restore: {cost: 6, gain: 0.005, yield_stress: 220, roller_diameter: 25, roller_width: 6}
