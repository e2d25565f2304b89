tolopt: 1
kind: route
title: Chrome-plated rod
numbers: shop
processes:
  rack-bar:
    cost: {model: power, a: 0.0}
    rz: 150.0
    defect_layer: 250.0
    sizes: [36.0, 40.0, 45.0, 50.0, 56.0]
faces:
- {name: A, facing: left}
- {name: B, facing: right}
- {name: C, facing: right}
diameters:
- name: rod
  between: [A, B]
- name: spigot
  between: [B, C]
- {name: centres, side: centres}
drawing:
  length:
    between: [A, C]
    dim: 400 ±0.8
  shoulder:
    between: [B, C]
    dim: 45 ±0.2
  d_rod: {diameter: rod, dim: 40f8, ra: 0.8}
  d_spigot: {diameter: spigot, dim: 32h9, ra: 3.2}
  chrome: {min: 0.02, max: 0.03, layer: rod}
  case: {min: 1.0, max: 2.0, layer: rod, of: HD}
  piston:
    max: 0.06
    runout: [spigot, rod]
blank:
  L0:
    between: [A, C]
    rz: 200.0
    defect_layer: 100.0
    spatial_error: 0.5
    nominal: 405.0
    upper: 1.0
    lower: -1.0
  D0:
    diameter: [rod, spigot]
    upper: 0.4
    lower: -0.7
    process: rack-bar
    fixed: true
    spatial_error: 0.4
operations:
- name: 10 Face and centre
  setup_error: 0.25
  cuts:
    L1: {face: A, process: rough-milling, from: C, nominal: 403.2, upper: 0.0, lower: -1.55}
    L2: {face: C, process: rough-milling, from: A, nominal: 400.0, upper: 0.8, lower: -0.8}
    C1: {centres: centres}
- name: 20 Rough turn
  axis: centres
  setup_error: 0.03
  cuts:
    R_rod: {diameter: rod, process: rough-turning, nominal: 42.1, upper: 0.0, lower: -0.39}
    R_spigot: {diameter: spigot, process: rough-turning, regrip: true, nominal: 33.1, upper: 0.0, lower: -0.39}
    R_B: {face: B, process: rough-turning, from: C, nominal: 44.3, upper: 0.3, lower: -0.3}
- name: 30 Finish turn
  axis: centres
  setup_error: 0.02
  cuts:
    F_rod:
      diameter: rod
      process: [semi-finish-turning]
      nominal: 41.0
      upper: 0.0
      lower: -0.25
    F_spigot: {diameter: spigot, process: finish-turning, regrip: true, nominal: 32.0, upper: 0.0, lower: -0.062}
    F_B: {face: B, process: semi-finish-turning, from: C, nominal: 45.0, upper: 0.2, lower: -0.2}
- name: 40 Induction harden
  layers:
    HD:
      diameter: [rod]
      tolerance: 0.6
      nominal: 1.7
  runouts:
    bend:
      diameter: [rod]
      tolerance: 0.15
- name: 50 Grind
  axis: centres
  setup_error: 0.005
  cuts:
    P_rod: {diameter: rod, process: rough-grinding, nominal: 40.16, upper: 0.0, lower: -0.062}
    G_rod: {diameter: rod, process: finish-grinding, nominal: 39.913, upper: 0.0, lower: -0.016}
- name: 60 Hard chrome
  plating:
    CR:
      diameter: [rod]
      dim: 0.02..0.03
