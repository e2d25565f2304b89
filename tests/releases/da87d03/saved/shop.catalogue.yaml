# Fitted by tolopt calibrate to shop_records.csv. Calibrated, but 1 of 3 cannot be trusted in full.
# The records of lapping are too few.
# Use it with --catalogue. At size D and tolerance T, the cost is
# a * (D/size)^a_growth + b * (D/size)^b_growth / T^k.
kind: catalogue
unit: mm
processes:

  # 11 jobs, typically 4.8 % off and at worst 9.1 %. Assumed: k = 1.
  # 10 parts of size 32 hold T = 0.0303 (0.0209 to 0.0554 at 95 %).
  finish-turning:
    cost:
      a: 2.4095
      b: 0.13273
      k: 1.0
      size: 33.0
      a_growth: 0.5527
      b_growth: 0.5527
      records:
        sizes: [12.0, 90.0]
        tolerances: [0.027, 0.22]
        grades: [8.0, 11.0]
    tightest: IT8
    loosest: IT11

  # 10 jobs, typically 1.7 % off and at worst 3.4 %. Assumed: k = 1.
  finish-grinding:
    cost:
      a: 4.8836
      b: 0.070404
      k: 1.0
      size: 33.0
      a_growth: 0.6073
      b_growth: 0.6073
      records:
        sizes: [12.0, 90.0]
        tolerances: [0.009, 0.054]
        grades: [5.0, 8.0]
    tightest: IT5
    loosest: IT8

  # DO NOT TRUST THIS COST: the records are too few. A curve needs 4 jobs or more. The cost is left
  # flat.
  lapping:
    cost:
      a: 29.645
      records:
        sizes: [20.0, 25.0]
        tolerances: [0.004, 0.006]
        grades: [3.0, 4.0]
        doubt: too few
    tightest: 0.004
    loosest: 0.006
