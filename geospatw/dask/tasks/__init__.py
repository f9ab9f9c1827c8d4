"""Task graphs, and all use of Dask's private classes."""
