# A shaft plasma-sprayed with ПГ-10Н-01, of which 0.8 to 0.9 must remain after grinding. tolopt
# chooses how to finish the base, whether to turn the coating before grinding it, and every size.
#
# The coating and its layer are Sitnikov, Sobachkin and Kamyshov's (see docs/sources.md). The part,
# the runouts, the stocks and all prices are ASSUMED; catalogue costs are relative estimates.
# Sizes and stocks are on the diameter. Layers and runouts are on the radius.
tolopt: 1
kind: coating
title: Sprayed shaft
numbers: shop               # sizes and tolerances as a shop writes them
side: shaft

part: {dim: 50 0/-0.03, runout: 0.01}
coating: {preset: pg-10n-01, price: 4, removal_price: 3}    # per mm applied, and per mm cut off

blank: {bar: true, runout: 0.3}
base:
  process: [semi-finish-turning, finish-turning, rough-grinding]
  runout: 0.02
  max_stock: 6              # straight from the bar, in two passes
coated: {tolerance: 0.4, runout: 0.05}
cuts:                       # in order; the last makes the part
  turn:  {process: semi-finish-turning, min_stock: 0.2, runout: 0.02, optional: true}
  grind: {process: finish-grinding, min_stock: 0.15, cost_per_unit: 15}
