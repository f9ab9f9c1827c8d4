"""Weights on each partition and its halo, which holds its neighbours in other partitions."""
