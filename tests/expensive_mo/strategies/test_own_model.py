import sys

import numpy as np
import pytest
import torch
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import WeightedMCMultiOutputObjective
from botorch.fit import fit_gpytorch_mll
from botorch.models import ModelListGP, SingleTaskGP, fully_bayesian
from botorch.models.deterministic import GenericDeterministicModel
from gpytorch.kernels import PeriodicKernel
from gpytorch.mlls import ExactMarginalLogLikelihood

import expensive_mo as emo
from acquisition.model.own import OwnFit
from expensive_mo import config
from expensive_mo.strategies import AMMCS
from surrogates.protocol import TrainingSet

VARIABLES = [emo.Real("a", 0, 10), emo.Real("b", 0, 1)]
GOALS = [emo.Minimize("cost"), emo.Maximize("gain")]


def outcomes(p):
    off = 3 * (p["b"] - 0.3) ** 2
    return {"cost": p["a"] / 10 + off, "gain": 100 * ((p["a"] / 10) ** 0.5 - off)}


def filled(factory=None, variables=VARIABLES, goals=GOALS, measure=outcomes, **options):
    study = emo.Study(variables, goals, strategy=AMMCS(model=factory, initial_points=20), **options)
    for trial in study.ask(20):
        study.tell(trial.id, measure(trial.params))
    return study


def single(X, Y, **options):
    model = SingleTaskGP(X, Y, **options)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model


def listed(X, Y):
    return ModelListGP(*(single(X, y) for y in Y.split(1, dim=1)))


def saas(X, Y):
    """Four draws of the hyperparameters stand in for NUTS, which needs JAX."""
    models = [fully_bayesian.SaasFullyBayesianSingleTaskGP(X, y) for y in Y.split(1, dim=1)]
    for model in models:
        sizes = X.new_tensor([0.8, 1.0, 1.2, 1.5])
        draws = {"mean": 0 * sizes, "outputscale": 4 * sizes, "noise": 1e-3 * sizes[:, None]}
        model.load_mcmc_samples(draws | {"lengthscale": sizes[:, None, None].repeat(1, 1, 2)})
    return ModelListGP(*models)


def unfitted(X, Y):
    return SingleTaskGP(X, Y)


@pytest.mark.parametrize("factory", [single, listed, saas])
def test_stock_models_find_the_front_and_predict(factory, monkeypatch):
    monkeypatch.setattr(fully_bayesian, "_check_jax_available", lambda: None, raising=False)
    monkeypatch.setattr(fully_bayesian, "jnp", np, raising=False)
    calls = []
    study = filled(lambda X, Y: calls.append((X, Y)) or factory(X, Y))
    state = torch.get_rng_state()
    batch = study.ask(3) + study.ask(1)
    assert [trial.params["b"] for trial in batch] == pytest.approx([0.3] * 4, abs=0.12)
    assert np.diff(sorted(trial.params["a"] for trial in batch)).min() > 0.2
    assert torch.equal(state, torch.get_rng_state())

    point = {"a": 5.0, "b": 0.5}
    row = study.predict(point).iloc[0]
    assert row["gain_mean"] == pytest.approx(outcomes(point)["gain"], abs=5)
    assert row["gain_low"] < row["gain_mean"] < row["gain_high"]
    ((X, Y),) = calls  # one fit serves both asks and the prediction
    assert (X.dtype, X.shape, Y.shape) == (torch.float64, (20, 2), (20, 2))
    assert 0 <= X.min() <= X.max() <= 1
    torch.testing.assert_close(Y.std(0), Y.new_ones(2))


def test_a_custom_kernel_predicts_where_the_built_in_one_cannot():
    def periodic(X, Y):
        kernel = PeriodicKernel().double()
        kernel.period_length, kernel.raw_period_length.requires_grad = 0.1, False
        return single(X, Y, covar_module=kernel)

    study = emo.Study(VARIABLES[:1], GOALS[:1], strategy=AMMCS(model=periodic))
    for a in np.linspace(0, 3.1, 14).tolist():
        study.add({"a": a}, {"cost": np.sin(2 * np.pi * a)})
    far = study.predict({"a": [8.25, 8.75]})
    assert far["cost_mean"].tolist() == pytest.approx([1, -1], abs=0.1)


def test_constraints_choices_gaps_and_the_report_work(tmp_path):
    shapes = []

    def measure(p):
        told = outcomes(p) | {"heat": p["a"] + 5 * (p["kind"] == "hot")}
        return told | {"gain": None} if p["b"] > 0.8 else told

    def factory(X, Y):
        assert X[:, 2:].sum(1).eq(1).all()
        assert Y.isfinite().all()
        shapes.append((len(X), X.shape[1], Y.shape[1]))
        return single(X, Y)

    variables = [*VARIABLES, emo.Choice("kind", ["hot", "cold"])]
    study = filled(factory, variables, measure=measure, constraints=["heat <= 6"])
    assert all(measure(trial.params)["heat"] < 6.3 for trial in study.ask(3))
    assert sorted(shapes) == [(16, 4, 3), (20, 4, 3)]
    assert "predictions of gain" in study.report(tmp_path / "report.html").read_text()


def test_a_model_without_noise_or_variance_serves_too(tmp_path):
    def quadratic(X, Y):
        def terms(X):
            return torch.cat([X**0, X, X**2], dim=-1)

        weights = torch.linalg.pinv(terms(X)) @ Y
        return GenericDeterministicModel(lambda X: terms(X) @ weights, Y.shape[1])

    study = filled(quadratic)
    assert [t.params["b"] for t in study.ask(2)] == pytest.approx([0.3] * 2, abs=0.1)
    assert study.report(tmp_path / "report.html").exists()


def test_leave_one_out_is_what_a_model_without_that_value_predicts():
    X = torch.tensor(np.random.default_rng(0).random((12, 2)))
    model, _ = OwnFit(lambda X, Y: SingleTaskGP(X, Y, outcome_transform=None))(
        TrainingSet(X, (4 * X).sin(), (0, 0)), {}
    )
    values, mean, variance = model.leave_one_out()
    rest = SingleTaskGP(X[1:], values[1:], outcome_transform=None).posterior(X[:1], None, True)
    torch.testing.assert_close((mean[:1], variance[:1]), (rest.mean, rest.variance))


def test_the_factory_gets_results_without_their_blocks_offsets():
    X, blocks = torch.tensor(np.random.default_rng(0).random((30, 1))), torch.arange(30) % 3
    model, _ = OwnFit(unfitted)(TrainingSet(X, X + blocks[:, None] - 1, (0,), blocks=blocks), {})
    assert (model.data.Y - X).std() < 0.05


def test_without_the_factory_a_study_reads_and_tells_but_does_not_ask(tmp_path):
    pending = filled(unfitted, path=tmp_path / "s.db").ask()[0]
    study = emo.Study.load(tmp_path / "s.db")
    study.tell(pending.id, outcomes(pending.params))
    assert len(study.trials()) == 21
    with pytest.raises(ValueError, match=r"AMMCS\(initial_points=20, model=factory\)"):
        study.ask()
    with pytest.warns(emo.ExpensiveMOWarning, match="built-in model"):
        study.predict(pending.params)
    again = emo.Study.load(tmp_path / "s.db", strategy=AMMCS(model=unfitted, initial_points=20))
    assert len(again.ask()) == 1


def singular(X, Y):
    return torch.linalg.cholesky(-torch.eye(2))


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        (singular, "factory raised .*LinAlgError"),
        (lambda X, Y: None, "returned NoneType"),
        (lambda X, Y: SingleTaskGP(X, Y[:, :1]), "1 output.*2 column"),
        (lambda X, Y: GenericDeterministicModel(lambda X: X * torch.nan, 2), "not finite"),
    ],
)
def test_a_faulty_factory_is_named_and_changes_nothing(factory, message):
    study = filled(factory)
    before = study.trials()
    with pytest.raises(ValueError, match=message):
        study.ask(2)
    assert study.trials().equals(before)


def test_a_run_keeps_the_trials_under_way_when_the_factory_raises(tmp_path):
    from concurrent.futures import ThreadPoolExecutor
    from threading import Event

    raised = Event()

    def factory(X, Y):
        raised.set()
        raise ValueError("no")

    def simulate(p):
        assert p["a"] != 1 or raised.wait(60)
        return outcomes(p)

    study = filled(factory, budget=30, path=tmp_path / "s.db")
    for a in (1, 2):
        study.enqueue({"a": a, "b": 0.5})
    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match="ValueError: no"):
        study.run(simulate, executor=pool, workers=2, progress=False)
    assert study.trials()["state"].tolist() == ["completed"] * 22


def test_a_toml_file_names_a_factory_that_is_imported_only_to_ask(tmp_path):
    (tmp_path / "own_models.py").write_text("def make(X, Y):\n    raise OSError('was called')\n")
    (path := tmp_path / "s.toml").write_text(
        'strategy = { name = "ammcs", model = "own_models:make" }\n'
        "[variables]\na = { low = 0, high = 10 }\nb = { low = 0, high = 1 }\n"
        '[objectives]\ncost = { goal = "minimize" }\ngain = { goal = "maximize" }\n'
    )
    study, _ = config.open_study(config.read_study_file(path), False, None)
    for trial in study.ask(6):
        study.tell(trial.id, outcomes(trial.params))
    assert "own_models" not in sys.modules
    with pytest.raises(ValueError, match="was called"):
        study.ask()


def test_a_model_in_place_of_its_factory_is_refused():
    with pytest.raises(ValueError, match="function of X and Y"):
        AMMCS(model=SingleTaskGP(*torch.eye(2).double().split(1, dim=1)))


@pytest.mark.filterwarnings("ignore:Failed to compile", "ignore::RuntimeWarning")
def test_the_built_in_model_serves_a_stock_acquisition_function():
    kind = emo.Choice("kind", ["x", "y", "z"], descriptors={"x": [1], "y": [2], "z": [4]})
    study = filled(variables=[*VARIABLES, kind])
    view = study.to_botorch()
    settings = [{"a": 5.0, "b": b, "kind": "z"} for b in (0.3, 0.9)]
    X = view.encode(settings)
    assert view.decode(X) == settings
    assert view.bounds.tolist() == [[0, 0, 0], [1, 1, 2]]
    mean = view.model.posterior(X, observation_noise=True).mean.detach().numpy()
    assert mean == pytest.approx(study.predict(settings)[["cost_mean", "gain_mean"]].to_numpy())

    objective = WeightedMCMultiOutputObjective(view.signs)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        gain = qLogNoisyExpectedHypervolumeImprovement(view.model, [-2, 0], view.X, None, objective)
        on_front, off = gain(X[:, None])
    assert on_front > off + 3
    with pytest.raises(ValueError, match="Did you mean 'gain'"):
        study.to_botorch(["gian"])


def line_study(factory, count, related=(), sem=None):
    strategy = emo.strategies.AMMCS(model=factory)
    study = emo.Study(
        [emo.Real("x", 0, 1)], [emo.Minimize("f")], strategy=strategy, related=related
    )
    for x in np.linspace(0, 1, count):
        study.add({"x": x}, {"f": np.sin(14 * x) + 0.2 * x}, sem=sem)
    return study


def test_a_factory_with_a_parameter_for_them_gets_the_standard_errors():
    given = []

    def factory(X, Y, Yvar=None):
        given.append(Yvar)
        return SingleTaskGP(X, Y, Yvar)

    line_study(factory, 8).predict({"x": 0.5})
    study = line_study(factory, 8, sem={"f": 0.1})
    study.predict({"x": 0.5})
    assert given[0] is None
    np.testing.assert_allclose(given[1], np.full((8, 1), 0.01 / study.trials()["f"].var()))


def test_an_own_model_learns_from_a_related_study():
    other = emo.Study([emo.Real("x", 0, 1)], [emo.Minimize("f")])
    for x in np.linspace(0, 1, 30):
        other.add({"x": x}, {"f": 3 * np.sin(14 * x) + 5})
    x = np.linspace(0, 1, 41)
    truth = np.sin(14 * x) + 0.2 * x
    errors = [
        np.std(line_study(SingleTaskGP, 7, related).predict({"x": x})["f_mean"] - truth)
        for related in ([], [other])
    ]
    assert errors[1] < 0.3 * errors[0]
