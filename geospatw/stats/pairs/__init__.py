"""Work on all pairs of points without a matrix, and the semivariogram that it gives."""
