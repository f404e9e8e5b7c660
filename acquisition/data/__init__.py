"""What was measured, and what can be told of it without a model."""
