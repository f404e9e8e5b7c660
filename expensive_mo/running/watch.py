"""The script that starts a supervisor, without the package's slow imports."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

if __name__ == "__main__":
    sys.modules["expensive_mo"] = package = ModuleType("expensive_mo")
    package.__path__ = [str(Path(__file__).parents[1])]
    import_module("expensive_mo.running.supervisor").main()
