"""The manual's tables, made from the result files."""
