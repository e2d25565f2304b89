tolopt: 1
kind: chains
title: Overrunning clutch with process choice
method: statistical
unit: mm
resolution: 0.0
links:
  hub:
    nominal: 55.29
    upper: 0.14938645
    lower: -0.14938645
    process:
      name: hub-2
      cost: {model: power, a: 5.0, b: 1.0}
      tightest: 0.12
      loosest: 0.3
  roller1:
    nominal: 22.86
    upper: 0.1633612
    lower: -0.1633612
    process:
      name: roller1-2
      cost: {model: power, a: 3.0, b: 1.3}
      tightest: 0.16
      loosest: 0.6
  roller2:
    nominal: 22.86
    upper: 0.126254985
    lower: -0.126254985
    process:
      name: roller2-1
      cost: {model: power, a: 2.5, b: 0.6}
      tightest: 0.08
      loosest: 0.4
  cage:
    nominal: 101.6
    upper: 0.2
    lower: -0.2
    process:
      name: cage-3
      cost: {model: power, a: 0.5, b: 1.76}
      tightest: 0.4
      loosest: 0.8
chains:
  angle: {equation: acos((hub + (roller1 + roller2)/2) / (cage - (roller1 + roller2)/2)), tolerance: 0.07}
