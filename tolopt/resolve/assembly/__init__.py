"""Read an assembly's keys, and expand them into plain links and chains.

An assembly may have play, temperatures, shims and fitted links, none of which the solver knows. So
each chain that they affect is expanded into several plain chains, called its rows, which all hold
just when the assembly does. `reading` finds these features, and `expansion` builds the rows.
"""
