# Costed from the invented records beside it:
#   tolopt calibrate examples/shop_records.csv -o shop.yaml -o records.html
#   tolopt solve examples/spacers.yaml --catalogue shop.yaml
title: Two spacers between shoulders
links:
  shoulders: {nominal: 80.2, process: [finish-turning, finish-grinding]}
  long:      {nominal: 55, process: [finish-turning, finish-grinding]}
  short:     {nominal: 25, process: [finish-turning, finish-grinding]}
chains:
  play: {equation: shoulders - long - short, min: 0.14, max: 0.26}
