"""Cost a route in money, from its material and the time of each cut.

Before solving, `charges` writes cost curves and prices into the draft, using the formulas in
`times` and the figures from `shape` and `shop_data`. After solving, `account` reads the minutes
back from the money.
"""
