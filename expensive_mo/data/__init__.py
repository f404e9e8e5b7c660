"""Trials as arrays, fronts, figures of progress and tables. Nothing here needs a model."""
