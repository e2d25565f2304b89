tolopt: 1
kind: route
title: Gearbox housing
numbers: shop
faces:
- {name: base, facing: left}
- {name: H1, facing: none}
- {name: H2, facing: none}
- {name: top, facing: right}
diameters:
- {name: input, side: bore, at: H1}
- {name: output, side: bore, at: H2}
drawing:
  height:
    between: [base, top]
    dim: 260 0/-0.52
    ra: 6.3
  axis:
    between: [base, H1]
    dim: 80 ±0.1
  centres:
    between: [H1, H2]
    dim: 100 ±0.04
  d_input: {diameter: input, dim: 62H7, ra: 1.6}
  d_output: {diameter: output, dim: 80H7, ra: 1.6}
  web: {equation: H2 - H1 - (input + output)/2, min: 28.9}
blank:
  L0:
    between: [base, top]
    process: sand-casting
    fixed: true
    spatial_error: 0.5
    tolerance: CT9
    nominal: 269.0
  core1:
    between: [base, H1]
    tolerance: CT9
    nominal: 83.7
  core2:
    between: [H1, H2]
    tolerance: CT9
    nominal: 100.0
  input0:
    diameter: [input]
    process: sand-casting
    fixed: true
    spatial_error: 0.3
    tolerance: CT9
    nominal: 54.6
  output0:
    diameter: [output]
    process: sand-casting
    fixed: true
    spatial_error: 0.3
    tolerance: CT9
    nominal: 70.0
operations:
- name: 10 Mill the base
  cuts:
    R_base: {face: base, process: rough-milling, from: H1, nominal: 81.1, upper: 0.4, lower: -0.4}
- name: 20 Mill the top
  cuts:
    R_top: {face: top, process: rough-milling, from: base, nominal: 262.2, upper: 0.0, lower: -1.3}
- name: 30 Finish mill
  cuts:
    F_base: {face: base, process: finish-milling, from: top, nominal: 260.6, upper: 0.0, lower: -0.32}
    F_top: {face: top, process: finish-milling, from: base, nominal: 260.0, upper: 0.0, lower: -0.52}
- name: 40 Rough bore
  setup_error: 0.1
  cuts:
    R_H1: {face: H1, process: hole/rough-boring, from: base, nominal: 80.0, upper: 0.15, lower: -0.15}
    R_input: {diameter: input, process: rough-boring, nominal: 60.2, upper: 0.3, lower: 0.0}
    R_H2: {face: H2, process: hole/rough-boring, from: base, nominal: 180.0, upper: 0.2, lower: -0.2}
    R_output: {diameter: output, process: rough-boring, nominal: 78.0, upper: 0.3, lower: 0.0}
- name: 50 Finish bore
  setup_error: 0.02
  cuts:
    F_H1: {face: H1, process: hole/finish-boring, from: base, nominal: 80.0, upper: 0.1, lower: -0.1}
    F_input:
      diameter: input
      process: [semi-finish-boring]
      nominal: 61.56
      upper: 0.19
      lower: 0.0
    S_input: {diameter: input, process: fine-boring, nominal: 62.0, upper: 0.03, lower: 0.0}
    F_H2: {face: H2, process: hole/finish-boring, from: H1, nominal: 100.0, upper: 0.04, lower: -0.04}
    F_output:
      diameter: output
      process: [semi-finish-boring]
      nominal: 79.54
      upper: 0.19
      lower: 0.0
    S_output: {diameter: output, process: fine-boring, nominal: 80.0, upper: 0.03, lower: 0.0}
