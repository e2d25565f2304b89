links:
  housing: {nominal: 50, placement: hole, process: {cost: {b: 0.9}}}
  bearing: {dim: 20 0/-0.12}
  spacer:  {placement: shaft, process: {cost: {b: 0.1}}}
chains:
  end_play: {equation: housing - bearing - spacer, min: 0.1, max: 0.42}
