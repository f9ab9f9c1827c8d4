"""What a test needs of the whole frame, added up from its partitions."""
