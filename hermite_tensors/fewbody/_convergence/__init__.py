"""Energies with no cutoff: solve at rising cutoffs, follow each level,
and extrapolate it with an error bar that the data support.
"""
