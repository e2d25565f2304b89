"""Reads an assembly's keys, and expands them into plain links and chains."""
