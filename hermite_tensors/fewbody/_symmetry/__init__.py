"""The symmetries of a Hamiltonian: which it has, the labels that they give a state,
and its levels within one sector.
"""
