"""The engine: from results to the next batch. docs/architecture.md shows how its pieces join."""
