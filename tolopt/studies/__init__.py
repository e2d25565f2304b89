"""Runs what-if studies: the variants, sweeps and open decisions of one base problem.

`inputs` defines the study file, and `cases` spells it out as one changed problem for each case.
`workers` solves the cases, `supervision` watches a cluster while it does that, and `comparing`
ranks the answers. `api` joins these steps.
"""
