"""Makes random parts to the printed sizes and inspects them, as a witness to the verdict.

It starts from what is printed and from the physical meaning of each entry. It does not use the
formula, or the chains that an assembly or a route is expanded to, so it can catch their mistakes.
"""
