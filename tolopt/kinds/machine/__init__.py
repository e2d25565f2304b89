"""`kind: machine`: derive a machine tool's accuracy norms from the part that it must make.

An *error* is a geometric error of the machine, such as the tilt of its spindle, and its *norm* is
the tolerance that it is given. A *characteristic* is an accuracy that the part must have.
"""
