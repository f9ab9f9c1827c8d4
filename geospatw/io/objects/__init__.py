"""Readers of matrices, dicts, DataFrames and libpysal's weights."""
