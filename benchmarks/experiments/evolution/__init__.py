"""Benchmarks of the algorithms for cheap evaluations."""
