# The rod of a hydraulic cylinder: induction hardened, ground undersize, and hard chromed to size.
# The drawing's Ø40f8 is over the chrome, so tolopt solves the size to grind to.
#
#        A                        B      C
#         ________________________
#        |          rod           |______
#        |                        |spigot|
#     -  + - - - - - - - - - - - -+- - - +  -
#
# The part, the set-up errors, the distortion and what the bath holds are ASSUMED. Process limits,
# least stocks and costs come from the built-in catalogue, whose costs are relative estimates.
tolopt: 1
kind: route
title: Chrome-plated rod
numbers: shop               # sizes and tolerances as a shop writes them

processes:                  # ASSUMED: the bars in the rack, in place of the standard series
  rack-bar: {sizes: [36, 40, 45, 50, 56], rz: 150, defect_layer: 250, cost: 0}

faces:
  - {name: A, facing: left}
  - {name: B, facing: right}
  - {name: C, facing: right}
diameters:
  - {name: rod, between: [A, B]}
  - {name: spigot, between: [B, C]}
  - {name: centres, side: centres}

drawing:
  length:   {between: [A, C], dim: 400 ±0.8}
  shoulder: {between: [B, C], dim: 45 ±0.2}
  d_rod:    {diameter: rod, dim: 40f8, ra: 0.8}
  d_spigot: {diameter: spigot, dim: 32h9, ra: 3.2}
  chrome:   {layer: rod, min: 0.02, max: 0.03}          # the outermost layer
  case:     {layer: rod, of: HD, min: 1.0, max: 2.0}    # the one under it
  piston:   {runout: [spigot, rod], max: 0.06}

blank:
  L0: {between: [A, C], upper: 1, lower: -1, rz: 200, defect_layer: 100, spatial_error: 0.5}
  D0: {diameter: [rod, spigot], process: rack-bar, upper: 0.4, lower: -0.7, fixed: true,
       spatial_error: 0.4}                              # bow of the bar

operations:
  - name: 10 Face and centre
    setup_error: 0.25
    cuts:
      L1: {face: A, from: C, process: rough-milling}
      L2: {face: C, from: A, process: rough-milling}
      C1: {centres: centres}
  - name: 20 Rough turn
    axis: centres
    setup_error: 0.03
    cuts:
      R_rod:    {diameter: rod, process: rough-turning}
      R_spigot: {diameter: spigot, process: rough-turning, regrip: true}    # turned end for end
      R_B:      {face: B, from: C, process: rough-turning}
  - name: 30 Finish turn
    axis: centres
    setup_error: 0.02
    cuts:
      F_rod:    {diameter: rod, process: [semi-finish-turning, finish-turning]}
      F_spigot: {diameter: spigot, process: finish-turning, regrip: true}
      F_B:      {face: B, from: C, process: [semi-finish-turning, finish-turning]}
  - name: 40 Induction harden
    layers:
      HD: {diameter: rod, tolerance: 0.6}
    runouts:
      bend: {diameter: rod, tolerance: 0.15}            # what straightening leaves
  - name: 50 Grind
    axis: centres
    setup_error: 0.005
    cuts:
      P_rod: {diameter: rod, process: rough-grinding}
      G_rod: {diameter: rod, process: finish-grinding}
  - name: 60 Hard chrome
    plating:
      CR: {diameter: rod, dim: 0.02..0.03}              # on each side
