"""Strong repulsion, to first order in 1/g: free fermions in space, and a spin chain in their order.
It needs no cutoff, so it reaches far more particles than a `Hamiltonian`.
"""
