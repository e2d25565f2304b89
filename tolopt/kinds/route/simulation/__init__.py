"""Machine simulated parts through a route, as true circles and tilted planes.

It reads the route and the printed sizes, and none of the chains that were derived from them.
"""
