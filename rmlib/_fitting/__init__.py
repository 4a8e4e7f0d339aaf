"""Fit a model to a pair, several lines, a disc or a lens."""
