"""Problems of `kind: route`: derive every operation size from a drawing and a list of operations.

`inputs` defines the file. `derivation` follows the part from the blank through each operation, with
`axial` for its faces and `radial` for its diameters, and `drawing` turns each requirement into a
chain. `planner` hands those chains to the solver, and `sheet` and `advice` present the answer.

Sizes and positions are held as `Terms`: signed sums of links, such as L1 − L2. An argument called
`place` is the path to an entry in the user's file, at which any fault is reported.
"""
