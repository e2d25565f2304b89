tolopt: 1
kind: chains
unit: mm
temperatures:
  cold: {all: -40.0}
  hot: {all: 120.0}
links:
  Housing: {nominal: 200.4, upper: 0.05, lower: 0.0, expansion: 2.3e-05}
  Shaft: {nominal: 200.0, upper: 0.0, lower: -0.05, expansion: 1.15e-05}
chains:
  stack:
    terms: {Housing: 1.0, Shaft: -1.0}
    min: 0.25
    max: 0.75
