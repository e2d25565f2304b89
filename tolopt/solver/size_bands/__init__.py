"""Decide which ISO size bands each solved nominal may choose from.

Grades, process limits and estimated costs change at the edges of the size bands. So where a nominal
is itself solved for, its band is a choice in the model, like a process. Offering every band would
make the model huge, so those that the nominal cannot reach are ruled out first.
"""
