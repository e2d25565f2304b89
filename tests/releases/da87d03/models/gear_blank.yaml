# The blank of a spur gear, from a pierced forging: turned, carburised, then ground. The teeth are
# located on the bore and the face A, so the drawing limits the runouts to the bore.
#
#        A      B    C
#         ______
#        | tip  |____
#        |______ hub_|
#          bore
#     -  - - - - - - -  -
#
# The part, the set-up errors, the growth and the distortion are ASSUMED. Process limits, least
# stocks and costs come from the built-in catalogue, whose costs are relative estimates.
tolopt: 1
kind: route
title: Gear blank
numbers: shop               # sizes and tolerances as a shop writes them

faces:
  - {name: A, facing: left}
  - {name: B, facing: right}
  - {name: C, facing: right}
diameters:
  - {name: tip, between: [A, B]}
  - {name: hub, between: [B, C]}
  - {name: bore, side: bore, between: [A, C], eccentricity: 0.6}    # the punch is off centre

drawing:
  length:      {between: [A, C], dim: 45 0/-0.25}
  width:       {between: [A, B], dim: 28 0/-0.33}
  d_tip:       {diameter: tip, dim: 126h11, ra: 6.3}
  d_hub:       {diameter: hub, dim: 62h14}
  d_bore:      {diameter: bore, dim: 40H7, ra: 0.8}
  seat_finish: {roughness: A, ra: 1.6}
  case:        {layer: bore, min: 0.5, max: 1.1}
  tip_runout:  {runout: [tip, bore], max: 0.08}
  face_runout: {runout: [A, bore], max: 0.02, method: worst-case}
  hub_wall:    {equation: (hub - bore)/2, min: 10.8}    # tighter than the two diameters alone

blank:
  L0:    {between: [A, C], process: forging, tolerance: 2, fixed: true, spatial_error: 0.4}
  W0:    {between: [A, B], process: forging, tolerance: 2, fixed: true, spatial_error: 0.4}
  tip0:  {diameter: tip, process: forging, tolerance: 2.5, fixed: true, spatial_error: 0.4}
  hub0:  {diameter: hub, process: forging, tolerance: 2, fixed: true, spatial_error: 0.4}
  bore0: {diameter: bore, process: forging, tolerance: 1.6, fixed: true, spatial_error: 0.3}

operations:
  - name: 10 Rough turn the hub side        # in hard jaws, on the forged rim
    setup_error: 0.3
    cuts:
      R_C:   {face: C, from: A, process: rough-turning}
      R_B:   {face: B, from: C, process: rough-turning}
      R_hub: {diameter: hub, process: rough-turning}
  - name: 20 Rough turn the rim side
    axis: hub
    seat: C
    setup_error: 0.08
    cuts:
      R_A:    {face: A, from: C, process: rough-turning}
      R_tip:  {diameter: tip, process: rough-turning}
      R_bore: {diameter: bore, process: rough-boring}
  - name: 30 Finish turn                    # one grip, so the tip, the bore and A run true
    axis: hub
    seat: C
    setup_error: 0.03
    spindle_error: 0.003
    cuts:
      F_A:    {face: A, from: C, process: finish-turning}
      F_tip:  {diameter: tip, process: [semi-finish-turning, finish-turning]}
      F_bore: {diameter: bore, process: [semi-finish-boring, finish-boring]}
  - name: 40 Face the hub side              # on an expanding mandrel
    axis: bore
    face_runout: 0.03
    cuts:
      F_B: {face: B, from: A, process: [semi-finish-turning, finish-turning]}
      F_C: {face: C, from: A, process: [semi-finish-turning, finish-turning]}
  - name: 50 Carburise and harden
    layers:
      CD: {diameter: bore, tolerance: 0.3}
    growth:                                 # signed changes of size: the bore closes in
      G_bore:   {diameter: bore, dim: -0.04..-0.01}
      G_tip:    {diameter: tip, dim: 0.02..0.08}
      G_length: {between: [A, C], dim: 0..0.03}
    runouts:
      warp: {face: A, tolerance: 0.04}
  - name: 60 Grind the bore and the face
    axis: tip
    seat: C
    setup_error: 0.02
    face_runout: 0.02
    spindle_error: 0.002
    cuts:
      S_bore: {diameter: bore, process: finish-grinding}
      S_A:    {face: A, from: C, process: finish-grinding}
