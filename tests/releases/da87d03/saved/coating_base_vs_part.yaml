tolopt: 1
kind: chains
title: Base against part accuracy under a coating
unit: mm
processes:
  grind-coating:
    cost: {model: power, a: 4.0, b: 0.03, k: 1.0}
    tightest: 0.005
    loosest: 0.015
  true-coating:
    cost: {model: power, b: 0.01, k: 1.0}
    tightest: 0.004
    loosest: 0.01
  turn-base:
    cost: {model: power, a: 1.0, b: 0.09, k: 1.0}
    tightest: 0.02
    loosest: 0.08
  true-base:
    cost: {model: power, b: 0.02, k: 1.0}
    tightest: 0.01
    loosest: 0.05
links:
  r_part: {nominal: 25.0, upper: 0.0, lower: -0.015, process: grind-coating}
  runout_part: {nominal: 0.0, upper: 0.005, lower: -0.005, process: true-coating}
  r_base: {nominal: 24.168, upper: 0.0, lower: -0.051, placement: shaft, process: turn-base}
  runout_base: {nominal: 0.0, upper: 0.012, lower: -0.012, process: true-base}
chains:
  layer: {equation: (r_part + runout_part) - (r_base + runout_base), min: 0.8, max: 0.9}
