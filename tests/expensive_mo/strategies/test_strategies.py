from dataclasses import replace

import numpy as np
import pytest
import torch

import expensive_mo as emo
from expensive_mo.strategies import AMMCSPaper, Proposal

ZDT1 = emo.problems.get("zdt1", n_var=4)


def zdt1(strategy, budget, **options):
    return emo.minimize(
        lambda x: ZDT1.evaluate(x)[0], [(0, 1)] * 4, budget=budget, strategy=strategy, **options
    )


@pytest.mark.parametrize("strategy", ["ammcs", "ammcs-paper"])
def test_ammcs_is_far_better_than_random(strategy):
    front = ZDT1.reference_front()
    ours, sobol = (
        emo.metrics.igd(zdt1(s, 44, batch_size=3).F, front) for s in (strategy, "random")
    )
    assert ours < sobol / 5


@pytest.mark.parametrize(
    "setting",
    [{"tasks": 2}, {"utility": "hybrid"}, {"adaptive_tasks": False}, {"single_population": True}],
)
def test_each_ablation_changes_the_proposals_and_is_stored(setting, tmp_path):
    def noise_study(settings, path=None):
        """Results without a pattern: no mean beats the best, so the two utilities differ."""
        rng, strategy = np.random.default_rng(0), AMMCSPaper(initial_points=30, **settings)
        options = {"budget": 30, "strategy": strategy, "path": path}
        return emo.minimize(lambda _: rng.random(2), [(0, 1)] * 2, **options).study

    path = tmp_path / "ablated.db"
    noise_study(setting, path)
    batch = noise_study(setting).ask(3)
    assert batch != noise_study({}).ask(3)
    assert batch == emo.Study.load(path).ask(3)


def test_the_papers_design_is_a_latin_hypercube_of_11d_minus_1():
    study = emo.Study([emo.Real("x", 0, 10)], [emo.Minimize("f")], strategy="ammcs-paper")
    for _ in range(5):
        for trial in study.ask(2):
            study.tell(trial.id, {"f": trial.params["x"]})
    assert sorted(study.trials()["x"].astype(int)) == list(range(10))


@pytest.mark.parametrize("strategy", ["ammcs", "ammcs-paper"])
def test_a_fit_that_fails_gives_a_full_batch_and_a_warning(strategy, monkeypatch):
    study = zdt1(strategy, 8).study

    def fail(*_, **__):
        raise torch.linalg.LinAlgError("no convergence")

    monkeypatch.setattr(torch.linalg, "cholesky_ex", fail)
    with pytest.warns(emo.ExpensiveMOWarning, match="could not be fitted.*no convergence"):
        assert len(study.ask(5)) == 5


@pytest.mark.parametrize(
    ("dim", "budget", "added", "expected"), [(3, None, 0, 8), (20, 40, 0, 10), (20, 40, 7, 3)]
)
def test_the_default_design_fits_the_budget_and_counts_added_results(dim, budget, added, expected):
    """Two studies that are told opposite results part ways once a model chooses."""
    variables = [emo.Real(f"x{j}", 0, 1) for j in range(dim)]
    batches = []
    for goal in (emo.Minimize("f"), emo.Maximize("f")):
        study = emo.Study(variables, [goal], budget=budget)
        for x in np.random.default_rng(0).random((added, dim)):
            study.add({v.name: value for v, value in zip(variables, x, strict=True)}, {"f": x[0]})
        for _ in range(expected + 1):
            (trial,) = study.ask()
            study.tell(trial.id, {"f": trial.params["x0"]})
        batches.append(study.trials()["x0"][added:])
    assert (batches[0] == batches[1]).tolist() == [True] * expected + [False]


def test_the_default_finds_the_best_choice_and_level(mixed_study, experiment):
    study = mixed_study(budget=32)
    for _ in range(8):
        for trial in study.ask(4):
            study.tell(trial.id, experiment(trial.params))
    front = study.pareto()
    best = front[(front["catalyst"] == "b") & (front["concentration"] == 0.057)]
    assert best["passes"].nunique() >= 7
    assert (best["temperature"] - 80).abs().median() < 3


def test_the_device_is_not_part_of_a_studys_definition(tmp_path):
    line(emo.strategies.AMMCS(device="cpu:0"), path=tmp_path / "moved.db").ask(2)
    assert len(line("ammcs", path=tmp_path / "moved.db").trials()) == 2


def test_random_continues_one_sobol_sequence():
    study = emo.Study([emo.Real(n, 0, 1) for n in "xy"], [emo.Minimize("f")], strategy="random")
    points = np.array([list(t.params.values()) for n in (3, 5, 8) for t in study.ask(n)])
    assert len({tuple(cell) for cell in (points * 4).astype(int)}) == 16


class Counting:
    name = "counting"

    def propose(self, request):
        start = request.memory.get("next", 0)
        points = (start + np.arange(request.count))[:, None] / 10
        return Proposal(points, memory={"next": start + request.count})


def line(strategy, **options):
    return emo.Study([emo.Integer("n", 0, 10)], [emo.Maximize("f")], strategy=strategy, **options)


def test_a_users_strategy_keeps_its_memory_but_not_its_code(tmp_path):
    path = tmp_path / "own.db"
    line(Counting(), path=path).ask(2)
    bare = emo.Study.load(path)
    assert bare.tell(0, {"f": 1}).state == "completed"
    with pytest.raises(emo.ExpensiveMOError, match=r"load\(path, strategy=...\)"):
        bare.ask(1)
    assert [t.params["n"] for t in emo.Study.load(path, strategy=Counting()).ask(2)] == [2, 3]


def test_a_strategy_sees_minimized_arrays_and_its_repeats_are_replaced():
    class Stuck(Counting):
        def propose(self, request):
            self.seen = request.observations
            return Proposal([[0.52], [0.48], [7.0]])

    study = line(stuck := Stuck())
    first, second, _ = study.ask(3)
    study.tell(first.id, {"f": 2})
    study.fail(second.id)
    study.ask(3)
    assert (stuck.seen.X, stuck.seen.F, stuck.seen.failed, stuck.seen.pending) == (0.5, -2, 1, 0)
    assert study.trials()["n"].nunique() == 6


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([[0.5]], "Return Proposal"),
        (Proposal([[0.1, 0.2]]), r"shape \(1, 2\)"),
        (Proposal([[np.nan]]), "nan"),
        (Proposal([[0.5]], memory={"x": np.zeros(2)}), "cannot be stored"),
    ],
)
def test_a_strategys_bad_answer_is_named_and_stores_nothing(answer, message):
    class Broken(Counting):
        def propose(self, request):
            return answer

    study = line(Broken())
    with pytest.raises(emo.ExpensiveMOError, match=message):
        study.ask(1)
    assert study.trials().empty


def test_a_strategy_can_refuse_a_study_before_its_file_is_made(tmp_path):
    class Picky(Counting):
        def check(self, setup):
            raise ValueError(f"not {setup.n_objectives} objective in {setup.domain.dim} variable")

    with pytest.raises(ValueError, match="not 1 objective in 1 variable"):
        line(Picky(), path=tmp_path / "never.db")
    assert not list(tmp_path.iterdir())


def test_an_ask_that_is_overtaken_repeats_no_point(tmp_path):
    path = tmp_path / "race.db"

    class Overtaken(Counting):
        def propose(self, request):
            for n in range(len(request.observations.X), 2):
                emo.Study.load(path).add({"n": n}, {"f": 0})
            return super().propose(request)

    # The overtaken round leaves no memory, so 0 and 1 come again, and far points replace them.
    batch = line(Overtaken(), path=path).ask(2)
    assert [(t.id, t.params["n"]) for t in batch] == [(2, 10), (3, 6)]


@pytest.mark.parametrize("flip", [1, -1])
def test_the_default_takes_observations_that_another_strategy_has_changed(flip):
    class Wrapper:
        name = "wrapper"

        def propose(self, request):
            seen = request.observations
            changed = replace(seen, F=flip * seen.F, signed=flip * seen.signed)
            return emo.strategies.AMMCS().propose(replace(request, observations=changed))

    study = emo.Study([emo.Real("x", 0, 1)], [emo.Minimize("f")], strategy=Wrapper())
    for x in np.linspace(0.1, 0.9, 8):
        study.add({"x": x}, {"f": x})
    assert study.ask()[0].params["x"] == pytest.approx(float(flip < 0), abs=0.1)
