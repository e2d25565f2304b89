"""`kind: chains`: solves or checks plain links and chains, and assembles the result.

Every other kind of problem is turned into this one.
"""
