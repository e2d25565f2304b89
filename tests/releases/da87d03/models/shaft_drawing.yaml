# Only the drawing of a gearbox shaft, as its steps from left to right. It is much like the
# part in stepped_shaft.yaml. To have its route proposed:
#
#     tolopt plan shaft_drawing.yaml -o route.yaml -o report.html
#
# The part, the batch and the rate are ASSUMED.
tolopt: 1
kind: route
title: Gearbox shaft
numbers: shop
costing: {material: steel, batch: 100, rate: 60}

length: 180 0/-1            # one step leaves out its own
steps:
  - {name: J1, diameter: 30k6, length: 35 ±0.5, ra: 0.8}
  - {name: collar, diameter: 48h12, length: 12 0/-0.27}
  - {name: seat, diameter: 38n7, length: 93 0/-0.35, ra: 1.6, keyway: 33 0/-0.2, runout: 0.03, to: J1}
  - {name: J2, diameter: 30k6, ra: 0.8}
