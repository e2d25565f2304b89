tolopt: 1
kind: coating
title: Sprayed shaft
numbers: shop
side: shaft
part: {dim: 50 0/-0.03, runout: 0.01}
coating: {preset: pg-10n-01, price: 4.0, removal_price: 3.0}
blank:
  runout: {tolerance: 0.3}
  bar: true
  nominal: 52.0
  upper: 1.0
  lower: -1.0
  process: hot-rolled-bar
base:
  process: finish-turning
  max_stock: 6.0
  runout: {tolerance: 0.02}
  nominal: 48.34
  upper: 0.0
  lower: -0.1
coated:
  runout: {tolerance: 0.05}
  tolerance: 0.4
  nominal: 50.7
cuts:
  grind: {process: finish-grinding, min_stock: 0.15, cost_per_unit: 15.0, nominal: 50.0, upper: 0.0, lower: -0.03}
