"""`kind: coating`: plan a shaft or bore that is machined, coated, and perhaps machined again.

The *base* is the machined surface that the coating is put on. The *applied layer* is the coating
as it is put on, and the *remaining layer* is what is left of it on the finished part.
"""
