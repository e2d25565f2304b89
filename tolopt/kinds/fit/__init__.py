"""`kind: fit`: choose the tolerances of a hole and a shaft, with selective assembly if it pays.

In selective assembly, both parts are made to wide tolerances, measured, and sorted into groups by
size, and only parts of the same group are mated. A shaft's *journal* (the diameter that fits the
hole) that is finished too small may be restored by rolling instead of being scrapped.
"""
