# End play of a shaft on two taper roller bearings, in an aluminium gearbox.
# The housing grows twice as fast as the steel inside it, and a shim under the cover is picked
# for each gearbox. The costs are assumed, in money for one gearbox.
tolopt: 1
title: Gearbox end play
resolution: 0.01

# Every gearbox must work in each of these states, and at 20 °C. Running, the shaft is hottest.
temperatures:
  cold: -30
  running: {all: 90, shaft: 105}

links:
  housing:   {nominal: 120, placement: hole, expansion: 23e-6, process: {cost: {b: 0.12}, tightest: 0.05, loosest: 0.5}}
  spigot:    {nominal: 8, placement: shaft, expansion: 23e-6, process: {cost: {b: 0.03}, tightest: 0.02, loosest: 0.2}}
  shaft:     {nominal: 74, placement: shaft, expansion: 11.5e-6, process: {cost: {b: 0.06}, tightest: 0.03, loosest: 0.3}}
  bearing_1: {dim: 18.25 +0.2/0, expansion: 12e-6}
  bearing_2: {same_as: bearing_1}
  # Each size in the set has to be stocked. tolopt chooses how many there are.
  shim:      {dim: 0/-0.02, expansion: 11.5e-6, shim: {cost_per_size: 0.08}}

chains:
  end_play:
    equation: housing - spigot - shaft - bearing_1 - bearing_2 - shim
    min: 0.02
    max: 0.3
