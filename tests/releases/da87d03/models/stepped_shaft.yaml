# A gearbox shaft from hot-rolled bar: two bearing journals, a collar, and a gear seat with a
# keyway. Lengths and diameters are planned together.
#
#        A       B  C          D       E
#                 __
#         _______|  |__________ _______
#        |  J1   |  |   seat   |  J2   |
#     -  + - - - + -+- - - - - + - - - +  -
#
# The part, the set-up errors and the fixture costs are ASSUMED. Process limits, least stocks and
# costs come from the built-in catalogue, whose costs are relative estimates.
tolopt: 1
kind: route
title: Stepped shaft
numbers: shop               # sizes and tolerances as a shop writes them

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
  length:      {between: [A, E], dim: 180 0/-1}
  journal:     {between: [A, B], dim: 35 ±0.5}
  width:       {between: [B, C], dim: 12 0/-0.27}
  span:        {between: [B, D], dim: 105 0/-0.35}
  d_J1:        {diameter: J1, dim: 30k6, ra: 0.8}
  d_collar:    {diameter: collar, dim: 48h12}
  d_seat:      {diameter: seat, dim: 38n7, ra: 1.6}
  d_J2:        {diameter: J2, dim: 30k6, ra: 0.8}
  key:         {keyway: K, dim: 33 0/-0.2}
  seat_runout: {runout: [seat, J1], max: 0.03}

blank:
  L0: {between: [A, E], upper: 1, lower: -1, rz: 200, defect_layer: 100, spatial_error: 0.5}
  D0: {diameter: [J1, collar, seat, J2], bar: true, spatial_error: 0.2}   # bow of the bar

operations:
  - name: 10 Face and centre
    setup_error: 0.25
    cuts:
      L1: {face: A, from: E, process: rough-milling}
      L2: {face: E, from: A, process: rough-milling}
      C1: {centres: centres}
  - name: 20 Rough turn
    axis: centres
    setup_error: 0.03
    cuts:
      R_collar: {diameter: collar, process: rough-turning}
      R_J1:     {diameter: J1, process: rough-turning}
      R_B:      {face: B, from: A, process: rough-turning}
      R_seat:   {diameter: seat, process: rough-turning, regrip: true}
      R_J2:     {diameter: J2, process: rough-turning}
      R_C:      {face: C, from: E, process: rough-turning}
      R_D:      {face: D, from: E, process: rough-turning}
  - name: 30 Finish turn
    axis: centres
    setup_error: 0.02
    cuts:
      F_B:    {face: B, from: A, process: [semi-finish-turning, finish-turning]}
      F_C:    {face: C, from: B, process: [semi-finish-turning, finish-turning]}
      F_D:    {face: D, from: B, process: [semi-finish-turning, finish-turning]}
      F_J1:   {diameter: J1, process: [semi-finish-turning, finish-turning]}
      F_seat: {diameter: seat, process: [semi-finish-turning, finish-turning]}
      F_J2:   {diameter: J2, process: [semi-finish-turning, finish-turning]}
  - name: 40 Mill keyway
    cuts:
      K: {keyway: seat, process: [finish-milling, fine-milling]}
  - name: 50 Rough grind
    axis: centres
    setup_error: 0.01
    cuts:
      P_J1: {diameter: J1, process: rough-grinding}
      P_J2: {diameter: J2, process: rough-grinding}
  - name: 60 Finish grind
    axis: centres
    fixtures:               # the cheapest that holds the runout is chosen
      - {name: live centre, setup_error: 0.015, cost: 0}
      - {name: dead centres, setup_error: 0.005, cost: 0.8}
      - {name: lapped centres, setup_error: 0.002, cost: 2.5}
    cuts:
      G_J1:   {diameter: J1, process: finish-grinding}
      G_J2:   {diameter: J2, process: finish-grinding, regrip: true}    # turned end for end
      G_seat: {diameter: seat, process: [rough-grinding, finish-grinding]}
