tolopt: 1
kind: route
title: Case-hardened shaft
numbers: shop
processes:
  pre-grind:
    cost: {model: power, a: 1.0, b: 0.09}
    tightest: 0.021
    loosest: 0.052
  last-grind:
    cost: {model: power, a: 2.0, b: 0.04}
    tightest: 0.013
    loosest: 0.033
faces:
- {name: A, facing: left}
- {name: B, facing: right}
- {name: C, facing: right}
drawing:
  length:
    between: [A, C]
    dim: 100 0/-0.2
  collar:
    between: [A, B]
    dim: 20 0/-0.21
  case: {min: 0.5, max: 0.8, layer: B}
blank:
  B1:
    between: [A, C]
    nominal: 104.8
    upper: 0.6
    lower: -2.0
operations:
- name: 10 Turn
  cuts:
    S1: {face: A, process: rough-turning, min_stock: 1.0, from: C, nominal: 101.8, upper: 0.0, lower: -0.87}
    S2: {face: C, process: finish-turning, min_stock: 0.9, from: A, nominal: 100.0, upper: 0.0, lower: -0.2}
    S3: {face: B, process: finish-turning, from: A, nominal: 20.66, upper: 0.0, lower: -0.13}
- name: 30 Pre-grind
  cuts:
    A1: {face: B, process: pre-grind, min_stock: 0.3, from: A, nominal: 20.23, upper: 0.0, lower: -0.03}
- name: 40 Carburise and harden
  layers:
    CT:
      face: [B]
      tolerance: 0.2
      nominal: 0.8
- name: 45 Dress centres
  runouts:
    R:
      face: [B]
      tolerance: 0.05
- name: 50 Finish grind
  cuts:
    A2: {face: B, process: last-grind, min_stock: 0.2, from: A, nominal: 20.0, upper: 0.0, lower: -0.02}
