import sys

import pandas as pd

from benchmarks import measure


def test_an_experiment_runs_on_the_engine_and_resumes(tmp_path, monkeypatch, capsys):
    path = tmp_path / "figures.csv"
    monkeypatch.setitem(
        measure._LISTS, "crashes", (lambda name, seed: {"a": seed, "b": len(name) / 3}, ["ball"])
    )
    for seeds in ("1", "2"):
        monkeypatch.setattr(sys, "argv", ["", "crashes", "--seeds", seeds, "--output", str(path)])
        measure.main()
    assert pd.read_csv(path)[["seed", "figure", "value"]].to_numpy().tolist() == [
        [0, "a", 0],
        [0, "b", 1.33333],
        [1, "a", 1],
        [1, "b", 1.33333],
    ]
    assert (
        capsys.readouterr().err.splitlines()[1] == "[1/1] crashes, ball, both, seed 1: a 1, b 1.333"
    )
