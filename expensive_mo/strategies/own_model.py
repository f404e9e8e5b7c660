"""The factory of the user's own model, where a study has only its name or lacks it."""

import importlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mo_core.errors import InputError


def needs_factory(stored: Mapping[str, Any]) -> str:
    """How to open a study whose stored strategy has a model of the user's own."""
    others = "".join(f"{k}={v!r}, " for k, v in stored["settings"].items() if k != "model")
    return (
        "This study uses a model of your own, and a study file holds no code. Open it with "
        f"Study.load(path, strategy=emo.strategies.AMMCS({others}model=factory)), or name the "
        "factory in its TOML file and use the command line."
    )


@dataclass(frozen=True)
class NamedFactory:
    """A factory given as MODULE:NAME. It is imported when called, so that `tell` needs no torch."""

    name: str
    folder: Path

    def __post_init__(self) -> None:
        module, _, name = self.name.partition(":") if isinstance(self.name, str) else ("", "", "")
        if not all(part.isidentifier() for part in (*module.split("."), name)):
            raise InputError(f'model is {self.name!r}. Name a function, as in "models:factory".')

    def __call__(self, X: Any, Y: Any, **more: Any) -> Any:
        return self.__wrapped__(X, Y, **more)

    @property
    def __wrapped__(self) -> Any:
        """The function itself. `inspect.signature` looks for it under this name."""
        module, _, name = self.name.partition(":")
        sys.path.insert(0, place := str(self.folder))
        try:
            return getattr(importlib.import_module(module), name)
        except ModuleNotFoundError as error:
            if error.name != module:
                raise
            raise ModuleNotFoundError(f"{error}. Put {module}.py into {place}.") from None
        finally:
            sys.path.remove(place)
