"""Designs that hold: tolerances, scenarios and noisy limits, scored on true values."""
