"""`kind: route`: from a drawing and a list of operations to every operation size."""
