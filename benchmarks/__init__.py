"""Measurements of the strategies and their peers. Run them from the repository's root."""

from pathlib import Path

RESULTS = Path(__file__).parent / "results"
