"""Fitting a slope, bends, bells and shelves to a wanted gain."""
