# A sensor bracket, bolted to a frame through a clearance hole. The costs are assumed.
tolopt: 1
title: Bolted bracket

links:
  bolt:     {dim: 8 0/-0.22, surface: outer}
  hole:     {nominal: 8.4, placement: hole, surface: hole, process: {cost: {b: 0.02}, tightest: 0.05, loosest: 0.36}}
  # T is the diameter of the position's zone. At MMC, a larger hole may lie further off.
  hole_pos: {position_of: hole, at: mmc, process: {cost: {b: 0.05}, tightest: 0.05, loosest: 1}}
  # The bracket slides on the bolt until it is tightened.
  slide:    {float_of: [hole, bolt]}
  edge:     {nominal: 8, tolerance: 0}          # basic sizes, from the true position of the hole
  arm:      {nominal: 42, process: {cost: {b: 0.04}, tightest: 0.05, loosest: 0.6}}
  target:   {dim: 43.5 ±0.1}                    # from the bolt to what the sensor looks at

chains:
  air_gap: {equation: target - arm + hole_pos + slide, min: 0.7, max: 2.3}
  wall:    {equation: edge + hole_pos - hole/2, min: 3.5}
