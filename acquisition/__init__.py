"""Where to evaluate next: tasks, utilities, search, and the choice of a batch."""
