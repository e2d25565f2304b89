tolopt: 1
kind: coating
title: Bore lined with alumina
numbers: shop
side: bore
part: {dim: 80H8, runout: 0.01}
coating: {preset: alumina, price: 6.0, removal_price: 8.0}
layer:
  wear: {c: 2.0e-06, m: 1.0, n: 1.0, pressure: 4.0, speed: 2.0, time: 4000.0, repairs: 1, repair_stock: 0.06}
  band: 0.1
swelling: {max: 0.02}
blank:
  process: forging
  fixed: true
  runout: {tolerance: 0.4}
  tolerance: 1.2
  nominal: 78.1
base:
  process: finish-boring
  runout: {tolerance: 0.015}
  nominal: 80.74
  upper: 0.087
  lower: 0.0
coated:
  runout: {tolerance: 0.04}
  tolerance: 0.3
  nominal: 79.5
cuts:
  grind: {process: rough-grinding, min_stock: 0.15, nominal: 80.0, upper: 0.04, lower: 0.0}
