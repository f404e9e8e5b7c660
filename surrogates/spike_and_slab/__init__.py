"""The multi-task GP of the published AMMCS."""
