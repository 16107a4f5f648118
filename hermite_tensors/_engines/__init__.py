"""The floating-point kernels: the tables of `products`, the `forces` between a pair, and the
classical `polynomials`. They fill arrays, and know nothing of files or of the public classes.
"""
