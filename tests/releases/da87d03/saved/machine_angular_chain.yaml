tolopt: 1
kind: chains
title: Eight tilts of a milling and centring machine
unit: mm/100 mm
resolution: 5.0e-05
distribution: triangular
links:
  tilt1:
    upper: 0.00185
    lower: -0.00185
    process:
      cost: {model: power, b: 0.0064}
  tilt2:
    upper: 0.0028
    lower: -0.0028
    process:
      cost: {model: power, b: 0.0216}
  tilt3:
    upper: 0.0033
    lower: -0.0033
    process:
      cost: {model: power, b: 0.0343}
  tilt4:
    upper: 0.00375
    lower: -0.00375
    process:
      cost: {model: power, b: 0.0512}
  tilt5:
    upper: 0.00285
    lower: -0.00285
    process:
      cost: {model: power, b: 0.0216}
  tilt6:
    upper: 0.0014
    lower: -0.0014
    process:
      cost: {model: power, b: 0.0027}
  tilt7:
    upper: 0.00235
    lower: -0.00235
    process:
      cost: {model: power, b: 0.0125}
  tilt8:
    upper: 0.0019
    lower: -0.0019
    process:
      cost: {model: power, b: 0.0064}
chains:
  spindle_to_workpiece: {equation: tilt1 + tilt2 + tilt3 + tilt4 + tilt5 + tilt6 + tilt7 + tilt8, method: statistical, risk: 10%, tolerance: 0.01}
