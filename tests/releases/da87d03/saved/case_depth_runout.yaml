tolopt: 1
kind: chains
title: Case depth on a ground face
unit: mm
processes:
  pre-grind:
    cost: {model: power, a: 1.0, b: 0.09, k: 1.0}
    tightest: 0.021
    loosest: 0.052
  finish-grind:
    cost: {model: power, a: 2.0, b: 0.04, k: 1.0}
    tightest: 0.013
    loosest: 0.033
links:
  A1: {nominal: 20.23, upper: 0.0, lower: -0.03, placement: shaft, process: pre-grind}
  A2: {nominal: 20.0, upper: 0.0, lower: -0.02, process: finish-grind}
  CT: {nominal: 0.8, tolerance: 0.2, placement: hole}
  runout: {dim: 0 +0.05/0}
chains:
  case_depth: {equation: CT + A2 - A1 - runout, min: 0.5, max: 0.8}
  stock: {equation: A1 - A2, min: 0.2}
