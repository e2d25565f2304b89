tolopt: 1
kind: fit
title: Instrument bearing journal
resolution: 0.0005
size: 6.0
interference: {min: 0.001, max: 0.005}
hole:
  process:
    name: honing
    cost: {model: power, a: 2.0, b: 0.02}
    tightest: 0.002
    loosest: 0.012
  nominal: 6.0
  upper: 0.01
  lower: 0.0
shaft:
  process:
    name: lapping
    cost: {model: power, a: 1.5, b: 0.012}
    tightest: 0.001
    loosest: 0.01
  distribution: triangular
  nominal: 6.0
  upper: 0.013
  lower: 0.003
sorting: {max_groups: 6, cost: 1.0, cost_per_group: 0.4, unmatched_cost: 10.0, batch: 500, groups: 5}
undersized:
  share: 4%
  scrap_cost: 25.0
  restore: {gain: 0.005, yield_stress: 220.0, roller_diameter: 25.0, roller_width: 6.0, cost: 6.0}
