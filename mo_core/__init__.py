"""Parts that every multi-objective algorithm needs. `problems` and `metrics` are public."""

from mo_core import metrics, problems

__all__ = ["metrics", "problems"]
