"""The script that starts a supervisor, without the package's slow imports."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

if __name__ == "__main__":
    for name in ("expensive_mo", "expensive_mo.storage", "mo_core"):
        sys.modules[name] = package = ModuleType(name)
        package.__path__ = [str(Path(__file__).parents[2].joinpath(*name.split(".")))]
    import_module("expensive_mo.running.supervisor").main()
