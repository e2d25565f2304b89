"""Standard tables, in millimetres: ISO 286, ISO 2768, bar stock and process accuracy."""
