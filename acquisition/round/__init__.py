"""What is fixed while a batch is chosen, and the hypervolume that a point adds."""
