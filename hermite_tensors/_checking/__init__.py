"""`verify`: read a table from anywhere, compare each entry with a quadrature,
and confirm the verdict by exact arithmetic.
"""
