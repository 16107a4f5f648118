"""Integrals of products of functions: the recursion, the half table, and the quadrature that
checks both. Read `recursion.py` first.
"""
