"""Fit drawn households to a block's sexes, ages, tenures and kinds of group quarters."""
