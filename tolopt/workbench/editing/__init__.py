"""Editing a document other than as text: its grids, sliders and completions.

The text is the only state. Each view is derived from it, and each edit is written back into it.
"""
