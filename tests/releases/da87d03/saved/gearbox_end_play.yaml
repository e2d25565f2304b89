tolopt: 1
kind: chains
title: Gearbox end play
resolution: 0.01
temperatures:
  cold: -30.0
  running: {all: 90.0, shaft: 105.0}
links:
  housing:
    nominal: 120.0
    upper: 0.42
    lower: 0.0
    placement: hole
    process:
      cost: {model: power, b: 0.12}
      tightest: 0.05
      loosest: 0.5
    expansion: 2.3e-05
  spigot:
    nominal: 8.0
    upper: 0.0
    lower: -0.2
    placement: shaft
    process:
      cost: {model: power, b: 0.03}
      tightest: 0.02
      loosest: 0.2
    expansion: 2.3e-05
  shaft:
    nominal: 74.0
    upper: 0.0
    lower: -0.3
    placement: shaft
    process:
      cost: {model: power, b: 0.06}
      tightest: 0.03
      loosest: 0.3
    expansion: 1.15e-05
  bearing_1: {dim: 18.25 +0.2/0, expansion: 1.2e-05}
  bearing_2: {same_as: bearing_1}
  shim:
    upper: 0.0
    lower: -0.02
    expansion: 1.15e-05
    shim:
      cost_per_size: 0.08
      sizes: [1.01, 1.12, 1.23, 1.34, 1.45, 1.56, 1.67, 1.78, 1.89, 2.0, 2.11, 2.22]
chains:
  end_play: {equation: housing - spigot - shaft - bearing_1 - bearing_2 - shim, min: 0.02, max: 0.3}
