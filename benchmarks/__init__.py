"""Measurements of the strategies and their peers. Run them from the repository's root."""
