# A machine mills and centre-drills shafts. The tilts of eight of its units add up to the tilt
# between spindle and workpiece, which may be 0.01 mm per 100 mm. One machine in ten may miss
# that and need fitting, and each tilt scatters by Simpson's (triangular) law.
#
# Today's values are those of Sakharov, Arzybaev and Rodionova (see docs/sources.md). They come
# to 0.01064, a risk of 12.3 %, so `tolopt check` fails them. `tolopt solve` really holds 10 %.
tolopt: 1
title: Eight tilts of a milling and centring machine
unit: mm/100 mm
resolution: 0.00005
distribution: simpson

links:
  # ASSUMED costs b/T. The paper gives none, only that its values reflect how hard each unit is to
  # make. Each b is in proportion to the cube of its value, which keeps the paper's proportions.
  tilt1: {tolerance: 0.004, process: {cost: {b: 0.0064}}}
  tilt2: {tolerance: 0.006, process: {cost: {b: 0.0216}}}
  tilt3: {tolerance: 0.007, process: {cost: {b: 0.0343}}}
  tilt4: {tolerance: 0.008, process: {cost: {b: 0.0512}}}
  tilt5: {tolerance: 0.006, process: {cost: {b: 0.0216}}}
  tilt6: {tolerance: 0.003, process: {cost: {b: 0.0027}}}
  tilt7: {tolerance: 0.005, process: {cost: {b: 0.0125}}}
  tilt8: {tolerance: 0.004, process: {cost: {b: 0.0064}}}

chains:
  spindle_to_workpiece:
    equation: tilt1 + tilt2 + tilt3 + tilt4 + tilt5 + tilt6 + tilt7 + tilt8
    tolerance: 0.01         # a limit on the spread alone
    method: statistical
    risk: 10%
