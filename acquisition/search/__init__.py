"""Searches over a space, and the utilities that they minimize."""
