"""The public methods of ``ddf.sw``, a file for each topic."""
