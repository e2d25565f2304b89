# A shaft with a carburised shoulder. No equation is written: tolopt finds the chains from the
# route, and solves every operation size and the depth to order from heat treatment.
#
# The shoulder, its layer and its runout are the example of a Russian paper on stock and operation
# sizes for case-hardened surfaces (see docs/sources.md). The turning and the blank are ASSUMED.
tolopt: 1
kind: route
title: Case-hardened shaft
numbers: shop               # sizes and tolerances as a shop writes them

processes:                  # ASSUMED costs, a + b/T. Turning comes from the built-in catalogue.
  pre-grind:  {cost: {a: 1.0, b: 0.09}, tightest: 0.021, loosest: 0.052}
  last-grind: {cost: {a: 2.0, b: 0.04}, tightest: 0.013, loosest: 0.033}

faces:                      # left to right; `facing` points out of the metal
  - {name: A, facing: left}
  - {name: B, facing: right}
  - {name: C, facing: right}

drawing:
  length: {between: [A, C], dim: 100 0/-0.2}
  collar: {between: [A, B], dim: 20 0/-0.21}
  case:   {layer: B, min: 0.5, max: 0.8}

blank:
  B1: {between: [A, C], upper: 0.6, lower: -2.0}

operations:
  - name: 10 Turn
    cuts:                   # in order; `from` is that face as it stands at that moment
      S1: {face: A, from: C, process: rough-turning, min_stock: 1.0}
      S2: {face: C, from: A, process: finish-turning, min_stock: 0.9}
      S3: {face: B, from: A, process: finish-turning}     # first made here, so it has no stock
  - name: 30 Pre-grind
    cuts:
      A1: {face: B, from: A, process: pre-grind, min_stock: 0.3}
  - name: 40 Carburise and harden
    layers:
      CT: {face: B, tolerance: 0.2}
  - name: 45 Dress centres
    runouts:
      R: {face: B, tolerance: 0.05}       # moves the face and its layer out of the metal by 0 to T
  - name: 50 Finish grind
    cuts:
      A2: {face: B, from: A, process: last-grind, min_stock: 0.2}
