# Does rough grinding pay, and does another datum? Run: tolopt study shaft_routes.study.yaml
tolopt: 1
kind: study
title: Routes for the stepped shaft
base: ../models/stepped_shaft.yaml

variants:
  no rough grinding: {drop: 50 Rough grind}
  shoulder from the far end: {set: {cuts.F_D.from: E}}
  keyway after grinding: {move: {40 Mill keyway: {after: 60 Finish grind}}}

decisions:                  # every combination of these is solved too
  optional: [50 Rough grind]
  datums: {F_B: [A, E]}
