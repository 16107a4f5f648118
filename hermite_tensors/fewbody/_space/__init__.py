"""The many-body space: the species, their Fock states,
and the sparse maps that take particles out of a state.
"""
