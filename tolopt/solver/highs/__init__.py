"""Hands linear models to HiGHS."""
