"""A limit on the size of files stands in for a full disk."""

import subprocess
import sys

import pytest

import expensive_mo as emo

resource = pytest.importorskip("resource")

TOML = '[variables]\nx = { low = 0, high = 1 }\n[objectives]\nf = { goal = "minimize" }\n'


@pytest.mark.parametrize("options", [["-o", "out.xlsx"], ["-o", "out.csv"], []])
def test_an_export_without_room_says_so_and_leaves_nothing_behind(options, tmp_path):
    (tmp_path / "s.toml").write_text(TOML)
    study = emo.Study([emo.Real("x", 0, 1)], [emo.Minimize("f")], path=tmp_path / "s.db")
    study.add({"x": 0.5}, {"f": 1}, note="long " * 6000)
    with (tmp_path / "printed").open("w") as printed:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "expensive_mo", "export", "s.toml", *options],
            cwd=tmp_path,
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert line.endswith("File too large. Free some space, or choose another place.")
    assert {path.name for path in tmp_path.iterdir()} == {"s.toml", "s.db", "printed"}
