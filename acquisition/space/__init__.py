"""The points that can be run, and ways to cover and vary them. It knows no results."""
