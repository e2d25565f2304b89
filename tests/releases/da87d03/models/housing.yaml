# A sand-cast gearbox housing with two cored bearing bores. It is planned in one direction, up from
# the base, which is written here from left to right.
#
#      base     H1        H2      top
#        _________________________
#       |       _         _       |
#       |      (+)       (+)      |
#       |_________________________|
#
# A bore's axis is a face with `facing: none`. It moves a little with each cut, and `at` gives the
# bore the stock for that.
#
# The part, the casting grade and the set-up errors are ASSUMED. Process limits, least stocks and
# costs come from the built-in catalogue, whose costs are relative estimates.
tolopt: 1
kind: route
title: Gearbox housing
numbers: shop               # sizes and tolerances as a shop writes them

faces:
  - {name: base, facing: left}
  - {name: H1, facing: none}
  - {name: H2, facing: none}
  - {name: top, facing: right}
diameters:                  # the bores run across the part, so they take `at` and not `between`
  - {name: input, side: bore, at: H1}
  - {name: output, side: bore, at: H2}

drawing:
  height:   {between: [base, top], dim: 260 0/-0.52, ra: 6.3}
  axis:     {between: [base, H1], dim: 80 ±0.1}
  centres:  {between: [H1, H2], dim: 100 ±0.04}
  d_input:  {diameter: input, dim: 62H7, ra: 1.6}
  d_output: {diameter: output, dim: 80H7, ra: 1.6}
  web:      {equation: H2 - H1 - (input + output)/2, min: 28.9}     # the metal between the bores

blank:                      # ISO 8062 grade 9; the second core is placed from the first
  L0:      {between: [base, top], process: sand-casting, tolerance: CT9, fixed: true,
            spatial_error: 0.5}
  core1:   {between: [base, H1], tolerance: CT9}
  core2:   {between: [H1, H2], tolerance: CT9}
  input0:  {diameter: input, process: sand-casting, tolerance: CT9, fixed: true,
            spatial_error: 0.3}
  output0: {diameter: output, process: sand-casting, tolerance: CT9, fixed: true,
            spatial_error: 0.3}

operations:
  - name: 10 Mill the base                  # set up from a cored hole, to share out its stock
    cuts:
      R_base: {face: base, from: H1, process: rough-milling}
  - name: 20 Mill the top
    cuts:
      R_top: {face: top, from: base, process: rough-milling}
  - name: 30 Finish mill
    cuts:
      F_base: {face: base, from: top, process: finish-milling}
      F_top:  {face: top, from: base, process: finish-milling}
  - name: 40 Rough bore                     # each axis is placed before its bore is cut
    setup_error: 0.1
    cuts:
      R_H1:     {face: H1, from: base, process: hole/rough-boring}
      R_input:  {diameter: input, process: rough-boring}
      R_H2:     {face: H2, from: base, process: hole/rough-boring}
      R_output: {diameter: output, process: rough-boring}
  - name: 50 Finish bore                    # H2 is stepped off from H1, as the drawing gives it
    setup_error: 0.02
    cuts:
      F_H1:     {face: H1, from: base, process: hole/finish-boring}
      F_input:  {diameter: input, process: [semi-finish-boring, finish-boring]}
      S_input:  {diameter: input, process: fine-boring}
      F_H2:     {face: H2, from: H1, process: hole/finish-boring}
      F_output: {diameter: output, process: [semi-finish-boring, finish-boring]}
      S_output: {diameter: output, process: fine-boring}
