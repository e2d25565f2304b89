# A bore lined with alumina, which may flake if it is applied thicker than 0.9. The layer is sized
# from the wear law to last through one regrinding, and the heat of spraying swells the base.
#
# The transition layer and the cap are Sitnikov, Sobachkin and Kamyshov's (see docs/sources.md).
# All else is ASSUMED, the wear law too: put in your own coating's.
tolopt: 1
kind: coating
title: Bore lined with alumina
numbers: shop               # sizes and tolerances as a shop writes them
side: bore

part: {dim: 80H8, runout: 0.01}
coating: {preset: alumina, price: 6, removal_price: 8}
layer:
  wear: {c: 2.0e-6, m: 1, n: 1, pressure: 4, speed: 2, time: 4000, repairs: 1, repair_stock: 0.06}
  band: 0.1                 # the greatest thickness is this far above the least
swelling: {max: 0.02}       # on the diameter

blank: {process: forging, tolerance: 1.2, fixed: true, runout: 0.4}
base: {process: [semi-finish-boring, finish-boring, fine-boring], runout: 0.015}
coated: {tolerance: 0.3, runout: 0.04}
cuts:
  grind: {process: [rough-grinding, finish-grinding], min_stock: 0.15}
