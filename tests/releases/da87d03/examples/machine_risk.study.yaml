# What does each percent of risk save? Run: tolopt study machine_risk.study.yaml -o risk.html
tolopt: 1
kind: study
title: Cost against risk for the centring machine
base: ../models/machine_angular_chain.yaml

sweep:
  chains.spindle_to_workpiece.risk: [0.27%, 0.5%, 1%, 2%, 5%, 10%, 15%, 20%]
