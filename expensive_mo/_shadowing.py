"""Importing this module fails, with advice, if a user's file hides one of our sibling packages."""

from importlib.util import find_spec
from pathlib import Path

for _name in ("acquisition", "surrogates", "mo_core"):
    _spec = find_spec(_name)
    if _spec is None or _spec.origin is None:
        continue
    _found = Path(_spec.origin).resolve()
    if _found.name.startswith("__init__."):
        _found = _found.parent
    if _found != Path(__file__).resolve().parent.parent / _name:
        raise ImportError(
            f"{_found} hides the package {_name!r}, which is part of expensive-mo. "
            f"Rename it, for instance to my_{_found.name}."
        )
