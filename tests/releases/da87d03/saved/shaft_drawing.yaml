# Planned: cost 16.48 and 11.7 minutes a part. This is the best of 5 routes tried, and its sizes are
# proven cheapest for it. The times are built-in estimates.
# Edit it, and run `tolopt solve` for new sizes or `tolopt check` to judge these. The sizes in the
# comments are those of the plan. Whatever is marked ASSUMED should be your shop's own.
tolopt: 1
kind: route
title: Gearbox shaft
numbers: shop
costing: {material: steel, batch: 100, rate: 60}

faces:
  - {name: A, facing: left}
  - {name: B, facing: left}
  - {name: C, facing: right}
  - {name: D, facing: right}
  - {name: E, facing: right}

diameters:
  - {name: J1, between: [A, B]}
  - {name: collar, between: [B, C]}
  - {name: seat, between: [C, D]}
  - {name: J2, between: [D, E]}
  - {name: centres, side: centres}

drawing:
  length: {between: [A, E], dim: 180 0/-1}
  l_J1: {between: [A, B], dim: 35 ±0.5}
  l_collar: {between: [B, C], dim: 12 0/-0.27}
  l_seat: {between: [C, D], dim: 93 0/-0.35}
  d_J1: {diameter: J1, dim: 30k6, ra: 0.8}
  d_collar: {diameter: collar, dim: 48h12}
  d_seat: {diameter: seat, dim: 38n7, ra: 1.6}
  runout_seat: {runout: [seat, J1], max: 0.03}
  key_seat: {keyway: K_seat, dim: 33 0/-0.2, of: seat}
  d_J2: {diameter: J2, dim: 30k6, ra: 0.8}

blank:  # ASSUMED, unless your drawing gave it
  L0: {between: [A, E], upper: 1, lower: -1, rz: 200, defect_layer: 100, spatial_error: 0.5}  # 183.4 ±1
  Bar0: {diameter: [J1, collar, seat, J2], bar: true, spatial_error: 0.18, tolerance: 2}  # 52 ±1

operations:
  # Why: the ends and centre holes locate all later cuts; A and E: the bulk of the stock comes off.
  - name: 10 Face and centre
    setup_error: 0.25  # ASSUMED
    note: The faces may run out by 0.1 at most.
    cuts:
      R_A: {face: A, from: E, process: rough-milling, tolerance: 0.8}  # 181.6 0/-0.8
      R_E: {face: E, from: A, process: rough-milling, tolerance: 1}  # 180 0/-1
      C_centres: {centres: centres}
  # Why: collar, seat, J1, B, C, J2 and D: the bulk of the stock comes off.
  - name: 20 Rough turn
    axis: centres
    setup_error: 0.03  # ASSUMED
    cuts:
      R_collar: {diameter: collar, process: rough-turning, tolerance: 0.25}  # 48 0/-0.25
      R_seat: {diameter: seat, process: rough-turning, tolerance: 0.39}  # 39.3 0/-0.39
      R_J1: {diameter: J1, process: rough-turning, tolerance: 0.39}  # 31.3 0/-0.39
      R_B: {face: B, from: A, process: rough-turning, tolerance: 0.6}  # 34 ±0.3
      R_C: {face: C, from: A, process: rough-turning, tolerance: 0.62}  # 48.3 0/-0.62
      R_J2: {diameter: J2, process: rough-turning, regrip: true, tolerance: 0.39}  # 31.3 0/-0.39
      R_D: {face: D, from: A, process: rough-turning, tolerance: 1}  # 141.7 0/-1
  # Why: seat, J1 and J2: made ready for fine turning; seat: fine turning, because 38n7 is finer
  # than finish turning holds; J1 and J2: fine turning, because 30k6 is finer than finish turning
  # holds; B and C: finished with the diameter beside; D: semi-finish turning, to hold l_seat.
  - name: 30 Finish turn
    axis: centres
    setup_error: 0.02  # ASSUMED
    cuts:
      F_seat: {diameter: seat, process: finish-turning, tolerance: 0.1}  # 38.26 0/-0.1
      F_seat_2: {diameter: seat, process: fine-turning, tolerance: 0.025}  # 38 +0.042/+0.017
      F_J1: {diameter: J1, process: finish-turning, tolerance: 0.1}  # 30.23 0/-0.1
      F_J1_2: {diameter: J1, process: fine-turning, tolerance: 0.013}  # 30 +0.015/+0.002
      F_B: {face: B, from: A, process: semi-finish-turning, tolerance: 1}  # 35 ±0.5
      F_C: {face: C, from: B, process: semi-finish-turning, tolerance: 0.27}  # 12 0/-0.27
      F_J2: {diameter: J2, process: finish-turning, regrip: true, tolerance: 0.1}  # 30.23 0/-0.1
      F_J2_2: {diameter: J2, process: fine-turning, tolerance: 0.013}  # 30 +0.015/+0.002
      F_D: {face: D, from: C, process: semi-finish-turning, tolerance: 0.35}  # 93 0/-0.35
  # Why: cut while the part is soft, and before grinding.
  - name: 40 Mill the keyway
    cuts:
      K_seat: {keyway: seat, process: finish-milling, tolerance: 0.2}  # 33 0/-0.2
