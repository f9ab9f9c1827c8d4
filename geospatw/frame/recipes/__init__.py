"""Recipes: the specs of the builders, their inputs, and building weights from them."""
