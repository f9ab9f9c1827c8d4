"""How to read a table: as a list of links, or as a full matrix."""
