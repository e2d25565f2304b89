"""What routes, coatings, machines and fits share.

The user of these kinds of problem writes no links or chains. A planner derives them from the file,
has the resulting `chains` problem solved or checked, and reports the result in the file's own
terms. Start with `planner.py`, then `draft.py`.
"""
