"""Turns a shop's table of past jobs and measured parts into a catalogue of its processes.

`reading`, `columns` and `rows` read the table. For each process, `curves` fits a cost curve to its
jobs, `capability` finds the tolerance that its measured parts hold, and `ranges` sets its tightest
and loosest tolerance. `calibrating` runs these steps.
"""
