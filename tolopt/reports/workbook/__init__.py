"""Writes results as CSV files and as Excel workbooks."""
