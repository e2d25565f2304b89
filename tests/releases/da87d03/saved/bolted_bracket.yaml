tolopt: 1
kind: chains
title: Bolted bracket
links:
  bolt: {dim: 8 0/-0.22, surface: outer}
  hole:
    nominal: 8.4
    upper: 0.125
    lower: 0.0
    placement: hole
    process:
      cost: {model: power, b: 0.02}
      tightest: 0.05
      loosest: 0.36
    surface: hole
  hole_pos:
    nominal: 0.0
    upper: 0.14
    lower: -0.14
    process:
      cost: {model: power, b: 0.05}
      tightest: 0.05
      loosest: 1.0
    position_of: hole
    at: mmc
  slide:
    float_of: [hole, bolt]
  edge: {nominal: 8.0, tolerance: 0.0}
  arm:
    nominal: 42.0
    upper: 0.125
    lower: -0.125
    process:
      cost: {model: power, b: 0.04}
      tightest: 0.05
      loosest: 0.6
  target: {dim: 43.5 ±0.1}
chains:
  air_gap: {equation: target - arm + hole_pos + slide, min: 0.7, max: 2.3}
  wall: {equation: edge + hole_pos - hole/2, min: 3.5}
