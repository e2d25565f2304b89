# One of its LPs ends with duals that are feasible only at HiGHS's default tolerance.
resolution: 0
processes:
  p0:
    tightest: 0.06
    loosest: 0.22
    cost: {model: exponential, a: 2.84, b: 11.9, m: 10.7}
  p1: {tightest: 0.08, loosest: 0.18, cost: 3.72}
  p2:
    cost:
      model: steps
      points:
      - [0.03, 7.96]
      - [0.06, 6.29]
      - [0.094, 4.69]
links:
  A:
    placement: hole
    process:
      tightest: IT11
      loosest: IT12
      cost: {model: exponential, a: 2.98, b: 14.68, m: 21.25}
      name: A0
    distribution: rayleigh
  B:
    placement: hole
    process:
      tightest: IT10
      loosest: IT12
      cost: {model: exponential, a: 2.83, b: 16.18, m: 7.42}
      setup_cost: 3.18
      name: B0
  S: {same_as: A}
chains:
  c0: {equation: (0.7071)*A, method: statistical, t: 2.57, min: 7.0062, max: 7.1085,
    cost_per_unit: 10.191}
  c1: {equation: (1)*B + (1)*S + (-1)*A, min: 49.9, max: 50.28, cost_per_unit: 22.717}
  c2: {equation: (1)*A + (1)*S + (-1)*B + (1)*c0, method: statistical, max: -22.88}
