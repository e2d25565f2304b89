"""Plan a process route for a turned part from its drawing. This is `tolopt plan`.

`part` reads the drawing, and `sequences` lists the ways to machine each surface. A candidate picks
one sequence for each surface and a way to hold the part (`candidates`, `holds`). `building` turns
it into operations, with what `assumptions` supplies. `search` solves candidates to find the
cheapest, and `proposing` turns that into a result.
"""
