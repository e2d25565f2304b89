"""Everything that searches for the cheapest sizes. `stages.py` lists the steps in order."""
