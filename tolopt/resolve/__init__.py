"""Turns a problem as written into plain numbers: the network of links and chains."""
