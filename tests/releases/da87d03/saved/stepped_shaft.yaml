tolopt: 1
kind: route
title: Stepped shaft
numbers: shop
faces:
- {name: A, facing: left}
- {name: B, facing: left}
- {name: C, facing: right}
- {name: D, facing: right}
- {name: E, facing: right}
diameters:
- name: J1
  between: [A, B]
- name: collar
  between: [B, C]
- name: seat
  between: [C, D]
- name: J2
  between: [D, E]
- {name: centres, side: centres}
drawing:
  length:
    between: [A, E]
    dim: 180 0/-1
  journal:
    between: [A, B]
    dim: 35 ±0.5
  width:
    between: [B, C]
    dim: 12 0/-0.27
  span:
    between: [B, D]
    dim: 105 0/-0.35
  d_J1: {diameter: J1, dim: 30k6, ra: 0.8}
  d_collar: {diameter: collar, dim: 48h12}
  d_seat: {diameter: seat, dim: 38n7, ra: 1.6}
  d_J2: {diameter: J2, dim: 30k6, ra: 0.8}
  key: {dim: 33 0/-0.2, keyway: K}
  seat_runout:
    max: 0.03
    runout: [seat, J1]
blank:
  L0:
    between: [A, E]
    rz: 200.0
    defect_layer: 100.0
    spatial_error: 0.5
    nominal: 183.8
    upper: 1.0
    lower: -1.0
  D0:
    diameter: [J1, collar, seat, J2]
    bar: true
    spatial_error: 0.2
    nominal: 52.0
    upper: 1.0
    lower: -1.0
    process: hot-rolled-bar
operations:
- name: 10 Face and centre
  setup_error: 0.25
  cuts:
    L1: {face: A, process: rough-milling, from: E, nominal: 182.0, upper: 0.0, lower: -1.15}
    L2: {face: E, process: rough-milling, from: A, nominal: 180.0, upper: 0.0, lower: -1.0}
    C1: {centres: centres}
- name: 20 Rough turn
  axis: centres
  setup_error: 0.03
  cuts:
    R_collar: {diameter: collar, process: rough-turning, nominal: 48.0, upper: 0.0, lower: -0.25}
    R_J1: {diameter: J1, process: rough-turning, nominal: 32.0, upper: 0.0, lower: -0.39}
    R_B: {face: B, process: rough-turning, from: A, nominal: 34.0, upper: 0.3, lower: -0.3}
    R_seat: {diameter: seat, process: rough-turning, regrip: true, nominal: 39.3, upper: 0.0, lower: -0.39}
    R_J2: {diameter: J2, process: rough-turning, nominal: 32.0, upper: 0.0, lower: -0.39}
    R_C: {face: C, process: rough-turning, from: E, nominal: 130.8, upper: 0.5, lower: -0.5}
    R_D: {face: D, process: rough-turning, from: E, nominal: 38.0, upper: 0.3, lower: -0.3}
- name: 30 Finish turn
  axis: centres
  setup_error: 0.02
  cuts:
    F_B: {face: B, process: semi-finish-turning, from: A, nominal: 35.0, upper: 0.5, lower: -0.5}
    F_C: {face: C, process: semi-finish-turning, from: B, nominal: 12.0, upper: 0.0, lower: -0.27}
    F_D: {face: D, process: semi-finish-turning, from: B, nominal: 105.0, upper: 0.0, lower: -0.35}
    F_J1:
      diameter: J1
      process: [semi-finish-turning]
      nominal: 30.9
      upper: 0.0
      lower: -0.25
    F_seat:
      diameter: seat
      process: [finish-turning]
      nominal: 38.29
      upper: 0.0
      lower: -0.08
    F_J2:
      diameter: J2
      process: [semi-finish-turning]
      nominal: 30.9
      upper: 0.0
      lower: -0.25
- name: 40 Mill keyway
  cuts:
    K: {process: finish-milling, keyway: seat, nominal: 33.06, upper: 0.0, lower: -0.1}
- name: 50 Rough grind
  axis: centres
  setup_error: 0.01
  cuts:
    P_J1: {diameter: J1, process: rough-grinding, nominal: 30.29, upper: 0.0, lower: -0.062}
    P_J2: {diameter: J2, process: rough-grinding, nominal: 30.29, upper: 0.0, lower: -0.062}
- name: 60 Finish grind
  axis: centres
  fixtures:
  - {name: dead centres, setup_error: 0.005, cost: 0.8}
  cuts:
    G_J1: {diameter: J1, process: finish-grinding, nominal: 30.0, upper: 0.015, lower: 0.002}
    G_J2: {diameter: J2, process: finish-grinding, regrip: true, nominal: 30.0, upper: 0.015, lower: 0.002}
    G_seat:
      diameter: seat
      process: [finish-grinding]
      nominal: 38.0
      upper: 0.042
      lower: 0.017
