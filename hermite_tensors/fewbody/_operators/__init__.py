"""The terms of the Hamiltonian in that space,
and the set-up that different couplings share.
"""
