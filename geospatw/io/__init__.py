"""Weights files, and conversion from and to other libraries."""
