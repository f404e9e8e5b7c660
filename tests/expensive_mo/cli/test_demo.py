import io
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from expensive_mo import demo
from mo_core.dominance import nondominated

BATCH = {
    "temperature": 90,
    "minutes": 60,
    "dosing_percent": 40,
    "equivalents": 1.25,
    "catalyst": "Ni",
}


def python(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def test_demo_prints_a_true_trade_off():
    done = python("-m", "expensive_mo", "demo", "--budget", "32")
    assert done.returncode == 0, done.stderr
    front = pd.read_csv(io.StringIO(done.stdout))
    again = pd.DataFrame([demo.simulate(row) for _, row in front.iterrows()])
    np.testing.assert_allclose(front[["yield", "throughput"]], again, atol=0.006)
    assert len(front) >= 4
    assert nondominated(-again.to_numpy()).all()
    assert front["throughput"].iloc[-1] > 2 * front["throughput"].iloc[0]
    assert "32/32 evaluations" in done.stderr


def test_a_mistake_exits_with_2_and_no_traceback():
    done = python("-m", "expensive_mo", "demo", "--budget", "0")
    assert (done.returncode, done.stdout) == (2, "")
    assert "budget" in done.stderr
    assert "Traceback" not in done.stderr


def test_reactor_conserves_both_reactants():
    a, b, p, q, d = demo.concentrations(BATCH)
    assert (a + p + d, b + p + d + 2 * q) == pytest.approx((1, 1.25))
    assert min(a, b, p, q, d) > 1e-3


def test_reactor_follows_the_second_order_law_without_side_reactions(monkeypatch):
    monkeypatch.setattr(demo, "rate_constants", lambda *_: (0.05, 0, 0))
    at_once = BATCH | {"dosing_percent": 1e-5, "equivalents": 1}
    assert demo.simulate(at_once)["yield"] == pytest.approx(100 * (1 - 1 / (1 + 0.05 * 60)))


def test_recording_results_and_help_need_no_torch():
    code = (
        "import sys, expensive_mo as emo, expensive_mo.cli\n"
        "study = emo.Study([emo.Real('x', 0, 1)], [emo.Minimize('f')])\n"
        "study.add({'x': 0.5}, {'f': 1}); study.pareto()\n"
        "print('torch' in sys.modules)"
    )
    assert python("-c", code).stdout == "False\n"


@pytest.mark.parametrize("name", ["acquisition.py", "surrogates.py", "surrogates/__init__.py"])
def test_a_users_file_that_hides_a_package_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("raise SystemExit('must not run')")
    done = python("-c", "import expensive_mo", cwd=tmp_path)
    assert f"{tmp_path.resolve() / name.partition('/')[0]} hides" in done.stderr


def test_penicillin_example_runs_80_evaluations():
    study = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "penicillin.py"))["study"]
    assert study.trials()["state"].tolist() == ["completed"] * 80
    assert study.pareto()["yield"].max() > 10
