"""One folder for each kind of problem, and the code that solves or checks any of them.

`chains` is the plain kind. Routes, coatings, machines and fits derive links and chains for it, and
read their own sheets off its result. `answers.py` is the way in.
"""
