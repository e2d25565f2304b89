"""Allocate tolerances under nonlinear chains, by solving a sequence of linear problems.

`allocation` is the entry point. `descent` finds a good answer by successive linearisation, and
`proof` bounds the cost by spatial branch and bound. Both replace the chains by the linear `cuts`,
within `boxes` of tolerances.
"""
