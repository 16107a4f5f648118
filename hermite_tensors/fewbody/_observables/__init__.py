"""What is measured in a state: one short function each, under its formula.
They take a `System`, normalised states as rows, and places in the list of species.
"""
