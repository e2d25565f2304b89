# A shaft is machined, coated and ground. The coating left on it must be 0.8 to 0.9 thick, so the
# base under it and the finished part share 0.1 between their radii and their runouts. The finer
# the part, the coarser and cheaper the base may be.
#
# The layer is Sitnikov, Sobachkin and Kamyshov's example (see docs/sources.md). Sizes here are
# RADII. For a whole coating route in diameters, start from the model coated_shaft.
tolopt: 1
title: Base against part accuracy under a coating
unit: mm

processes:                  # ASSUMED costs and limits: put in your shop's own
  grind-coating: {cost: {a: 4.0, b: 0.030, k: 1}, tightest: 0.005, loosest: 0.015}
  true-coating:  {cost: {b: 0.010, k: 1}, tightest: 0.004, loosest: 0.010}
  turn-base:     {cost: {a: 1.0, b: 0.090, k: 1}, tightest: 0.020, loosest: 0.080}
  true-base:     {cost: {b: 0.020, k: 1}, tightest: 0.010, loosest: 0.050}

links:
  # Today the part takes all that its drawing allows (ASSUMED), and the base the remaining 0.075.
  # A surface with a runout T lies from -T/2 to +T/2 about its radius.
  r_part:      {dim: 25 0/-0.015, process: grind-coating}
  runout_part: {dim: 0 ±0.005, process: true-coating}
  r_base:      {tolerance: 0.055, placement: shaft, process: turn-base}   # solved for
  runout_base: {dim: 0 ±0.01, process: true-base}

chains:
  layer: {equation: (r_part + runout_part) - (r_base + runout_base), min: 0.8, max: 0.9}
