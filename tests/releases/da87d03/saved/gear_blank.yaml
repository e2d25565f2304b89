tolopt: 1
kind: route
title: Gear blank
numbers: shop
faces:
- {name: A, facing: left}
- {name: B, facing: right}
- {name: C, facing: right}
diameters:
- name: tip
  between: [A, B]
- name: hub
  between: [B, C]
- name: bore
  between: [A, C]
  side: bore
  eccentricity: 0.6
drawing:
  length:
    between: [A, C]
    dim: 45 0/-0.25
  width:
    between: [A, B]
    dim: 28 0/-0.33
  d_tip: {diameter: tip, dim: 126h11, ra: 6.3}
  d_hub: {diameter: hub, dim: 62h14}
  d_bore: {diameter: bore, dim: 40H7, ra: 0.8}
  seat_finish:
    roughness: [A]
    ra: 1.6
  case: {min: 0.5, max: 1.1, layer: bore}
  tip_runout:
    max: 0.08
    runout: [tip, bore]
  face_runout:
    method: worst-case
    max: 0.02
    runout: [A, bore]
  hub_wall: {equation: (hub - bore)/2, min: 10.8}
blank:
  L0:
    between: [A, C]
    process: forging
    fixed: true
    spatial_error: 0.4
    tolerance: 2.0
    nominal: 51.0
  W0:
    between: [A, B]
    process: forging
    fixed: true
    spatial_error: 0.4
    tolerance: 2.0
    nominal: 34.2
  tip0:
    diameter: [tip]
    process: forging
    fixed: true
    spatial_error: 0.4
    tolerance: 2.5
    nominal: 131.9
  hub0:
    diameter: [hub]
    process: forging
    fixed: true
    spatial_error: 0.4
    tolerance: 2.0
    nominal: 66.0
  bore0:
    diameter: [bore]
    process: forging
    fixed: true
    spatial_error: 0.3
    tolerance: 1.6
    nominal: 34.4
operations:
- name: 10 Rough turn the hub side
  setup_error: 0.3
  cuts:
    R_C: {face: C, process: rough-turning, from: A, nominal: 48.1, upper: 0.0, lower: -0.62}
    R_B: {face: B, process: rough-turning, from: C, nominal: 17.0, upper: 0.2, lower: -0.2}
    R_hub: {diameter: hub, process: rough-turning, nominal: 62.0, upper: 0.0, lower: -0.3}
- name: 20 Rough turn the rim side
  axis: hub
  setup_error: 0.08
  seat: C
  cuts:
    R_A: {face: A, process: rough-turning, from: C, nominal: 46.5, upper: 0.0, lower: -0.62}
    R_tip: {diameter: tip, process: rough-turning, nominal: 127.3, upper: 0.0, lower: -0.63}
    R_bore: {diameter: bore, process: rough-boring, nominal: 38.6, upper: 0.25, lower: 0.0}
- name: 30 Finish turn
  axis: hub
  setup_error: 0.03
  spindle_error: 0.003
  seat: C
  cuts:
    F_A: {face: A, process: finish-turning, from: C, nominal: 45.64, upper: 0.0, lower: -0.16}
    F_tip:
      diameter: tip
      process: [finish-turning]
      nominal: 125.91
      upper: 0.0
      lower: -0.16
    F_bore:
      diameter: bore
      process: [semi-finish-boring]
      nominal: 39.46
      upper: 0.16
      lower: 0.0
- name: 40 Face the hub side
  axis: bore
  face_runout: 0.03
  cuts:
    F_B:
      face: B
      process: [finish-turning]
      from: A
      nominal: 28.07
      upper: 0.0
      lower: -0.1
    F_C:
      face: C
      process: [finish-turning]
      from: A
      nominal: 45.24
      upper: 0.0
      lower: -0.16
- name: 50 Carburise and harden
  layers:
    CD:
      diameter: [bore]
      tolerance: 0.3
      nominal: 0.9
  growth:
    G_bore:
      diameter: [bore]
      dim: -0.04..-0.01
    G_tip:
      diameter: [tip]
      dim: 0.02..0.08
    G_length:
      between: [A, C]
      dim: 0..0.03
  runouts:
    warp:
      face: [A]
      tolerance: 0.04
- name: 60 Grind the bore and the face
  axis: tip
  setup_error: 0.02
  spindle_error: 0.002
  seat: C
  face_runout: 0.02
  cuts:
    S_bore: {diameter: bore, process: finish-grinding, nominal: 40.0, upper: 0.025, lower: 0.0}
    S_A: {face: A, process: finish-grinding, from: C, nominal: 45.0, upper: 0.0, lower: -0.039}
