"""AMMCS: its five steps, and their parts by default and as published."""
