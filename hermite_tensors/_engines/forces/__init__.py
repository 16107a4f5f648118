"""The matrix of a user's function, and from it the tensor of a force between a pair,
by the brackets that turn two particles into their centre of mass and relative motion.
"""
