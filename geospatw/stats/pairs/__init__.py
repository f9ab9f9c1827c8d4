"""Iteration over all pairs of points without a matrix, and the semivariogram built on it."""
