"""What a study's results say: predictions, advice, regions and choices."""
