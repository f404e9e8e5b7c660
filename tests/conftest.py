import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch
from hypothesis import settings
from threadpoolctl import threadpool_limits

import expensive_mo as emo
from expensive_mo.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    """Test processes share the cores, and these matrices are too small to gain from threads."""
    torch.set_num_threads(1)
    with threadpool_limits(1):
        yield


@pytest.fixture
def shared():
    """Find a file that lies beside the repository, or skip the test."""

    def find(name):
        path = Path(__file__).parents[2] / "shared" / name
        if not path.exists():
            pytest.skip(f"{name} is not available")
        return path

    return find


@pytest.fixture
def mixed_variables():
    return [
        emo.Real("temperature", 30, 110, step=0.5),
        emo.Real("rate", 1e-3, 10, log=True),
        emo.Integer("passes", 1, 8),
        emo.Ordinal("concentration", [0.057, 0.1, 0.153]),
        emo.Choice("catalyst", ["a", "b", "c"]),
    ]


@pytest.fixture
def mixed_study(mixed_variables):
    def make(**options):
        return emo.Study(mixed_variables, [emo.Maximize("yield"), emo.Minimize("cost")], **options)

    return make


@pytest.fixture
def experiment():
    def run(p):
        bonus = {"a": 0, "b": 20, "c": 5}[p["catalyst"]]
        return {
            "yield": 50 - (p["temperature"] - 80) ** 2 / 100 + 3 * p["passes"] + bonus,
            "cost": p["passes"] + 10 * p["concentration"] + p["rate"] / 5,
        }

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in this process, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["expensive-mo", *map(str, arguments)])
        with warnings.catch_warnings():
            warnings.simplefilter("always", emo.ExpensiveMOWarning)
            with pytest.raises(SystemExit) as ended:
                main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code, out=out, err=err)

    return run
