"""Means of products of orthogonal polynomials under a single weight."""
