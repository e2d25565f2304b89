tolopt: 1
kind: machine
title: Norms of a milling and centring machine
method: statistical
risk: 10%
distribution: triangular
errors:
  taper_runout: {tolerance: 0.03, placement: hole, distribution: rayleigh}
  table_play:
    process:
      cost: {model: power, b: 0.04}
      loosest: 0.05
    nominal: 0.0
    upper: 0.02
    lower: -0.02
  tilt1:
    process:
      cost: {model: power, b: 0.0064}
    unit: /100
    nominal: 0.0
    upper: 0.0022
    lower: -0.0015
  tilt2:
    process:
      cost: {model: power, b: 0.0216}
    unit: /100
    nominal: 0.0
    upper: 0.0035
    lower: -0.0021
  tilt3:
    process:
      cost: {model: power, b: 0.1029}
    unit: /300
    nominal: 0.0
    upper: 0.0123
    lower: -0.0072
  tilt4:
    process:
      cost: {model: power, b: 512.0}
    unit: µrad
    nominal: 0.0
    upper: 48.0
    lower: -28.0
  tilt5:
    process:
      cost: {model: power, b: 0.0216}
    unit: /100
    nominal: 0.0
    upper: 0.0035
    lower: -0.0021
  tilt6:
    process:
      cost: {model: power, b: 0.0027}
    unit: /100
    nominal: 0.0
    upper: 0.0017
    lower: -0.0011
  tilt7:
    process:
      cost: {model: power, b: 0.0125}
    unit: /100
    nominal: 0.0
    upper: 0.003
    lower: -0.0018
  tilt8:
    process:
      cost: {model: power, b: 0.0064}
    unit: /100
    nominal: 0.0
    upper: 0.0024
    lower: -0.0014
characteristics:
  centre_hole_parallelism:
    tolerance: 0.01
    errors:
      tilt1: {}
      tilt2: {}
      tilt3: {}
      tilt4: {}
      tilt5: {}
      tilt6: {}
      tilt7: {}
      tilt8: {}
    unit: /100
    direction: positive
  centre_hole_position:
    tolerance: 0.03
    errors:
      table_play: {sensitivity: 1.0}
      tilt3: {arm: 250.0}
      tilt4: {arm: 150.0}
  centre_hole_oversize:
    method: worst-case
    max: 0.04
    errors:
      taper_runout: {}
