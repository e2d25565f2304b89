"""Turns a route's material and time into cost curves and prices for the allocator."""
