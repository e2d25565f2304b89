"""Search the discrete decisions: each link's process, and its width on the rounding grid.

`decomposition` is the entry point. It splits a program into subproblems, and `search` solves each,
with the heuristics in `beam` and `rounding` and the proof in `moving_centres`.
"""
