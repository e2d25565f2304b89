"""Explain an answer: why no allocation exists and what to change, or what an allocation saves.

A *clash* is a minimal set of chains and links that cannot hold together. A *remedy* is a change to
the file that has been tried and cures one. A *conflict* is all the clashes of a problem.

Start with `conflict.py`, which calls `clashes.py` to find the clashes and `remedies.py` to find
their remedies. `hand_methods.py` stands apart: it compares an allocation with the methods of hand
calculation.
"""
