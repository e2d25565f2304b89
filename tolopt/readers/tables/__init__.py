"""Reads the stack-up tables that engineers keep, and the workbooks that tolopt writes."""
