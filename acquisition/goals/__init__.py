"""What is wanted: objectives and constraints, as functions of settings and outcomes."""
