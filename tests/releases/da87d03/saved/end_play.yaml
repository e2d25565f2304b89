tolopt: 1
kind: chains
unit: mm
links:
  Shaft:
    nominal: 208.0
    upper: 0.074
    lower: -0.074
    process:
      cost: {model: power, b: 0.43199999999999994}
  Sleeve 1:
    nominal: 20.0
    upper: 0.036
    lower: -0.036
    process:
      cost: {model: power, b: 0.104}
  Sleeve 2:
    nominal: 20.0
    upper: 0.036
    lower: -0.036
    process:
      cost: {model: power, b: 0.104}
  Retaining ring: {nominal: 1.75, upper: 0.0, lower: -0.06}
  Bearing 1: {nominal: 23.0, upper: 0.0, lower: -0.12}
  Bearing 2: {nominal: 23.0, upper: 0.0, lower: -0.12}
  Case:
    nominal: 200.0
    upper: 0.104
    lower: -0.104
    process:
      cost: {model: power, b: 0.8699999999999999}
chains:
  stack:
    terms: {Shaft: 1.0, Sleeve 1: 1.0, Sleeve 2: 1.0, Retaining ring: -1.0, Bearing 1: -1.0, Bearing 2: -1.0, Case: -1.0}
    min: 0.0
    max: 0.8
