"""Whether a stored study is the one that a program describes."""

from pathlib import Path

from expensive_mo.definition.schema import Schema
from expensive_mo.storage import Records
from expensive_mo.strategies import registry
from expensive_mo.strategies.protocol import Strategy
from mo_core.errors import InputError


def check_same(
    records: Records, path: Path | None, schema: Schema, strategy: Strategy, seed: int
) -> None:
    """Raise an error that shows each difference between the stored definition and this one."""
    stored = Schema.from_data(records.get("schema"))
    pairs: dict[str, tuple[tuple[object, ...], tuple[object, ...]]] = {
        "variables": (stored.variables, schema.variables),
        "objectives": (stored.objectives, schema.objectives),
        "outcomes": (stored.recorded, schema.recorded),
        "strategy": (
            (registry.describe(records.get("strategy")),),
            (registry.describe(registry.to_data(strategy)),),
        ),
        "seed": ((records.get("seed"),), (seed,)),
    }
    lines = [
        f"  {part}: {_difference(old, new)}" for part, (old, new) in pairs.items() if old != new
    ]
    if lines:
        advice = "Open it as it is with Study.load(path), or give the new definition another path."
        raise InputError("\n".join([f"{path} holds a different study.", *lines, advice]))


def _difference(old: tuple[object, ...], new: tuple[object, ...]) -> str:
    gone, come = [part for part in old if part not in new], [p for p in new if p not in old]
    if not gone and not come:  # only the order differs
        gone, come = list(old), list(new)
    stored, given = (", ".join(map(str, parts)) or "nothing" for parts in (gone, come))
    return f"stored {stored}; given {given}"
