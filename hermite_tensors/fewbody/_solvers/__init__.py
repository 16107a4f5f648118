"""Linear algebra for a large Hermitian operator.
It knows nothing of particles.
"""
