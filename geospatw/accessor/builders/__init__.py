"""The methods that attach weights to a frame, and those that read and write them."""
