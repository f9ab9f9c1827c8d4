"""Whole-frame quantities for the tests, reduced from the partitions."""
