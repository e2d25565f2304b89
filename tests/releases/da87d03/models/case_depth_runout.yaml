# A shoulder is pre-ground to A1, carburised to the depth CT, has its centres dressed, and is
# finish-ground to A2. Between 0.5 and 0.8 of hard case must remain.
#
# After heat treatment the face runs out, so grinding takes more off one side than the other.
# The runout is therefore a link of its own, from 0 to 0.05, and leaves A1 and A2 only 0.05 to
# share. The example and today's split, 0.03 + 0.02, are from a Russian paper on stock and
# operation sizes for case-hardened surfaces (see docs/sources.md).
tolopt: 1
title: Case depth on a ground face
unit: mm

processes:                  # ASSUMED costs, a + b/T: put in your shop's own
  pre-grind:    {cost: {a: 1.0, b: 0.09, k: 1}, tightest: 0.021, loosest: 0.052}
  finish-grind: {cost: {a: 2.0, b: 0.04, k: 1}, tightest: 0.013, loosest: 0.033}

links:
  # A tolerance beside a process is today's value: `check` judges it and `solve` replaces it.
  # A link with no nominal has it solved for.
  A1:     {tolerance: 0.03, process: pre-grind, placement: shaft}
  A2:     {dim: 20 0/-0.02, process: finish-grind}
  CT:     {tolerance: 0.2, placement: hole}     # what carburising holds
  runout: {dim: 0 +0.05/0}

chains:
  case_depth: {equation: CT + A2 - A1 - runout, min: 0.5, max: 0.8}
  stock:      {equation: A1 - A2, min: 0.2}
