"""How a frame carries weights: the metadata slot, recipes, refitting, pickling and columns."""
