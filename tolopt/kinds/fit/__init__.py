"""`kind: fit`: selective assembly, and restoring undersized journals."""
