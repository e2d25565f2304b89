# An overrunning clutch: a hub, two rollers and a cage. The rollers' contact angle may vary by
# 0.07 rad, and each size can be made by two or three processes.
#
# Sizes and costs are from the repository yue-w/ToleranceAllocation, which credits Choi. It states
# the cost as a + b/t over the HALF width t, so its b and its limits are doubled here. The cage's
# nominal and the limit are inferred from its results.
#
# The angle is strongly curved at these sizes, so its true limits differ from the linearised ones.
# The source linearises it: add `exact: false` to the chain to get that optimum, 24.462.
tolopt: 1
title: Overrunning clutch with process choice
unit: mm
resolution: 0               # no rounding, to match the reference optimum
method: statistical         # also try worst-case

links:
  hub:
    nominal: 55.29
    process:
      - {name: hub-1, cost: {a: 10,  b: 0.03}, tightest: 0.03, loosest: 0.16}
      - {name: hub-2, cost: {a: 5,   b: 1.0},  tightest: 0.12, loosest: 0.30}
      - {name: hub-3, cost: {a: 3.5, b: 1.5},  tightest: 0.24, loosest: 0.50}
  roller1:
    nominal: 22.86
    process:
      - {name: roller1-1, cost: {a: 8, b: 0.5}, tightest: 0.04, loosest: 0.30}
      - {name: roller1-2, cost: {a: 3, b: 1.3}, tightest: 0.16, loosest: 0.60}
  roller2:
    nominal: 22.86
    process:
      - {name: roller2-1, cost: {a: 2.5, b: 0.6},  tightest: 0.08, loosest: 0.40}
      - {name: roller2-2, cost: {a: 5,   b: 0.09}, tightest: 0.24, loosest: 0.50}
  cage:
    nominal: 101.6
    process:
      - {name: cage-1, cost: {a: 4,   b: 1.12}, tightest: 0.16, loosest: 0.24}
      - {name: cage-2, cost: {a: 6,   b: 0.32}, tightest: 0.30, loosest: 0.50}
      - {name: cage-3, cost: {a: 0.5, b: 1.76}, tightest: 0.40, loosest: 0.80}

chains:
  angle:
    equation: acos((hub + (roller1 + roller2)/2) / (cage - (roller1 + roller2)/2))
    tolerance: 0.07         # radians; acosd would give degrees
