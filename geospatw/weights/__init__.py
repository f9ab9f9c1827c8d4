"""Weights and their builders: geometry or coordinate arrays in, a sparse matrix out."""
