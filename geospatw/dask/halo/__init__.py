"""Weights on each partition and its halo: the rows of other partitions that its links reach."""
