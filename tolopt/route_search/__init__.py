"""From the drawing of a turned part to a route: it builds candidates, and solves them to choose."""
