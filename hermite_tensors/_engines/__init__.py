"""The floating-point kernels: the tables of `products`, and the `forces` between a pair.
They fill arrays, and know nothing of files or of the public classes.
"""
