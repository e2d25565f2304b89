"""`kind: machine`: a machine tool's accuracy norms, from the part that it must make."""
