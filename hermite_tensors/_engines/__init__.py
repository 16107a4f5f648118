"""The floating-point kernels: the recursion, the half table, and the quadrature that checks both.
They fill arrays, and know nothing of files or of the public classes.
"""
