"""Local p-values over all permutations, computed from the counts of the values."""
