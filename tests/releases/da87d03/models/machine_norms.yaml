# Acceptance norms for a machine that mills and centre-drills shafts, derived from the part.
#
# The eight tilts, their limit, the risk and the taper's runout are from Sakharov, Arzybaev and
# Rodionova (see docs/sources.md), with two of the tilts restated in other units. All costs, the
# lever arms and the other two characteristics' limits are ASSUMED.
tolopt: 1
kind: machine
title: Norms of a milling and centring machine
method: statistical
risk: 10%
distribution: simpson

errors:                     # each in its own unit; a tolerance beside a process is today's norm
  taper_runout: {tolerance: 0.03, placement: hole, distribution: rayleigh}
  table_play:   {tolerance: 0.02, process: {cost: {b: 0.04}, loosest: 0.05}}
  tilt1: {tolerance: 0.004/100, process: {cost: {b: 0.0064}}}
  tilt2: {tolerance: 0.006/100, process: {cost: {b: 0.0216}}}
  tilt3: {tolerance: 0.021/300, process: {cost: {b: 0.1029}}}
  tilt4: {tolerance: 80 µrad,   process: {cost: {b: 512}}}
  tilt5: {tolerance: 0.006/100, process: {cost: {b: 0.0216}}}
  tilt6: {tolerance: 0.003/100, process: {cost: {b: 0.0027}}}
  tilt7: {tolerance: 0.005/100, process: {cost: {b: 0.0125}}}
  tilt8: {tolerance: 0.004/100, process: {cost: {b: 0.0064}}}

characteristics:
  centre_hole_parallelism:
    tolerance: 0.01/100
    direction: positive     # from 0 upwards, so the fields move to centre it on +0.005
    errors: [tilt1, tilt2, tilt3, tilt4, tilt5, tilt6, tilt7, tilt8]
  centre_hole_position:
    tolerance: 0.03
    errors: {table_play: 1, tilt3: {arm: 250}, tilt4: {arm: 150}}
  centre_hole_oversize:
    max: 0.04
    method: worst-case
    errors: [taper_runout]
