"""A BoTorch model of the user's own, as a `Surrogate`. Only its `posterior` is needed."""

import hashlib
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from botorch.models.model import Model
from linear_operator.utils.warnings import NumericalWarning
from torch import Tensor

from mo_core.errors import InputError
from surrogates.gp.clustering import fit_multitask, independent
from surrogates.gp.model import FittedGP
from surrogates.matern import features
from surrogates.protocol import TrainingSet

Factory = Callable[..., Any]
Trend = Callable[[Tensor], Tensor]

# The names by which a factory asks for the variances of the results. The second is BoTorch's.
_VARIANCE_NAMES = ("Yvar", "train_Yvar")
# Related studies are used for an output if they explain this many times what chance would.
_LEAST_RATIO = 4.0

# Of a posterior that has no closed form for its mean and variance.
_MOMENT_SAMPLES = 256
# So many fitted models are kept: the search, the predictions and the advice ask for the same ones.
_KEPT = 8


class OwnFit:
    """Fits the factory's model. The memory is that of the built-in GP, which prepares the data."""

    def __init__(self, factory: Factory) -> None:
        self._factory, self._models = factory, dict[str, Model]()

    def __call__(
        self, data: TrainingSet, memory: Mapping[str, Any]
    ) -> tuple["OwnModel", dict[str, Any]]:
        """Outputs that were measured at the same points share one call of the factory.

        Every call gets all columns, so that a factory may treat them differently. The gaps of the
        other outputs hold the built-in GP's predictions, and those outputs are not used. With
        related studies, the factory gets what they leave unexplained.
        """
        gp, memory = fit_multitask(data, memory)
        Y = data.Y if data.blocks is None else independent(gp).without_offsets()
        trend = _related_trend(independent(gp), Y)
        rest = Y - trend(data.X)
        centre = rest.nanmean(0)
        scale = ((rest - centre).square().nansum(0) / ((~Y.isnan()).sum(0) - 1)).sqrt()
        standard = (rest.where(~Y.isnan(), gp.medians(data.X) - trend(data.X)) - centre) / scale
        variances = self._variances(independent(gp), scale)
        X, groups = one_hot(data.X, data.categories), []
        patterns, owner = np.unique(~Y.isnan().cpu().numpy(), axis=1, return_inverse=True)
        for i, rows in enumerate(patterns.T):
            columns = np.flatnonzero(owner.ravel() == i).tolist()
            more = {name: each[rows] for name, each in variances.items()}
            groups.append((columns, self._model(X[rows], standard[rows], more)))
        return OwnModel(data._replace(Y=Y), groups, centre, scale, trend), memory

    def _variances(self, gp: FittedGP, scale: Tensor) -> dict[str, Tensor]:
        """The factory's argument for standard errors, if it has one and the user gave any.

        A value without one gets the noise that the built-in GP has found.
        """
        if (sem := gp.data.sem) is None or not sem.any():
            return {}
        with _blamed("The model's factory"):
            taken = inspect.signature(self._factory).parameters
        latent = gp.means(gp.data.X)
        errors = sem.where(sem > 0, gp.outputs(latent + gp.noise.sqrt()) - gp.outputs(latent))
        return {name: (errors / scale).square() for name in _VARIANCE_NAMES if name in taken}

    def _model(self, X: Tensor, Y: Tensor, more: Mapping[str, Tensor]) -> Model:
        key = _digest(X, Y, *more.values())
        if key not in self._models:
            with _seeded(key), _blamed("The model's factory"):
                model = self._factory(X.clone(), Y.clone(), **more)
            if not isinstance(model, Model):
                raise InputError(
                    f"The model's factory returned {type(model).__name__}. Return a fitted BoTorch "
                    "Model. A gpytorch ExactGP becomes one if it also inherits from GPyTorchModel."
                )
            if model.num_outputs != Y.shape[1]:
                raise InputError(
                    f"The model has {model.num_outputs} output(s), and Y has {Y.shape[1]} "
                    "column(s). Return a ModelListGP with a model for each column."
                )
            self._models = dict([*self._models.items()][1 - _KEPT :]) | {key: model.eval()}
        return self._models[key]


def _related_trend(gp: FittedGP, Y: Tensor) -> Trend:
    """The least squares sum of the related studies' predictions, for each output that it explains.

    It is shrunk by the share that chance would explain, 1 / F for Fisher's F.
    """
    if (sources := gp.gp.sources) is None:
        return lambda X: Y.new_zeros(len(X), Y.shape[1])
    predictions = sources.predictions(gp.data.X)
    weights = Y.new_zeros(len(predictions), predictions.shape[-1], 1)
    for j, y in enumerate(Y.T):
        A, y = predictions[j, ~y.isnan()], y[~y.isnan(), None]
        A, y, terms = A - A.mean(0), y - y.mean(), max(int(A.any(0).sum()), 1)
        fitted = torch.linalg.pinv(A) @ y
        explained, left = (A @ fitted).square().sum(), (y - A @ fitted).square().sum()
        ratio = explained / terms * (len(y) - terms - 1) / (left + 1e-6 * explained)
        if ratio > _LEAST_RATIO:
            weights[j] = fitted * (1 - 1 / ratio)
    return lambda X: (sources.predictions(X) @ weights)[..., 0].T


class OwnModel:
    """Latent values are standardized outputs. An ensemble counts as the mixture of its members."""

    def __init__(
        self,
        data: TrainingSet,
        groups: list[tuple[list[int], Model]],
        centre: Tensor,
        scale: Tensor,
        trend: Trend,
    ) -> None:
        self.data, self._groups, self._centre, self._scale = data, groups, centre, scale
        self._trend = trend
        self._mean, self._variance = self._members(data.X)
        try:
            noisy = self._members(data.X, observation_noise=True)[1]
        except InputError:  # not every model has a likelihood
            noisy = self._variance
        self._noise = (noisy - self._variance).clamp_min(0)
        self.noise = self._noise.mean((0, 1))

    def outputs(self, latent: Tensor) -> Tensor:
        return self._centre + self._scale * latent

    def marginals(self, X: Tensor) -> tuple[Tensor, Tensor]:
        return _mixture(*self._members(X))

    def medians(self, X: Tensor) -> Tensor:
        return self.outputs(self.marginals(X)[0])

    def sample(self, X: Tensor, normal: Tensor) -> Tensor:
        """`normal` only seeds the draws, since each kind of posterior has its own base samples."""

        def draw(posterior: Any) -> Tensor:
            drawn = posterior.rsample(normal.shape[:1]).reshape(len(normal), -1, *normal.shape[1:])
            places = torch.arange(len(normal))
            return drawn[places, places % drawn.shape[1]]  # type: ignore[no-any-return]

        return self.outputs(self._each(X, draw, _digest(normal[0]))) + self._trend(X)

    def leave_one_out(self) -> tuple[Tensor, Tensor, Tensor]:
        """Divide each value's Gaussian likelihood out of its posterior N(μ, v).

        With the noise s, the value's error given the others is (y - μ) / (1 - v / s), and its noisy
        variance s / (1 - v / s). That is exact for a GP. A model without noise gives NaN.
        """
        values = (self.data.Y - self._centre) / self._scale
        rest = 1 - self._variance / self._noise
        rest = rest.where(rest > 0, torch.nan)
        mean, variance = _mixture(values - (values - self._mean) / rest, self._noise / rest)
        return values + 0 * mean, mean, variance

    def _members(self, X: Tensor, **options: bool) -> tuple[Tensor, Tensor]:
        """The mean and the variance of each member of an ensemble: (members, k, m) twice."""

        def moments(posterior: Any) -> Tensor:
            try:
                both = posterior.mean, posterior.variance
            except (AttributeError, NotImplementedError):
                drawn = posterior.rsample(torch.Size([_MOMENT_SAMPLES]))
                both = drawn.mean(0), drawn.var(0)
            return torch.stack(both).reshape(2, -1, len(X), len(self._centre))

        mean, variance = self._each(X, moments, "0", **options)
        return mean + self._trend(X) / self._scale, variance

    def _each(
        self, X: Tensor, compute: Callable[[Any], Tensor], seed: str, **options: bool
    ) -> Tensor:
        """What each group's posterior gives for its own columns."""
        found: Tensor | None = None
        # gpytorch caches what it computes, and the user may yet want gradients of their model.
        with torch.inference_mode(False), torch.no_grad(), _seeded(seed), warnings.catch_warnings():
            warnings.simplefilter("ignore", NumericalWarning)  # near points need jitter
            inputs = one_hot(X.clone(), self.data.categories)
            for columns, model in self._groups:
                with _blamed("The model's posterior"):
                    own = compute(model.posterior(inputs, **options)).to(X)
                    found = torch.zeros_like(own) if found is None else found
                    found[..., columns] = own[..., columns]
        if found is None or not found.isfinite().all():
            raise InputError("The model's posterior is not finite. Check how it is fitted.")
        return found


def one_hot(X: Tensor, categories: tuple[int, ...]) -> Tensor:
    """The points, with a column of 0 and 1 for each option of a choice."""
    found = features(X, categories)
    is_option = [options > 0 for options in categories for _ in range(max(options, 1))]
    return found.where(~torch.tensor(is_option, device=X.device), found.sign())


def _mixture(mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
    """The moments of the equal mixture along the first axis."""
    return mean.mean(0), (variance.mean(0) + mean.var(0, correction=0)).clamp_min(1e-12)


def _digest(*tensors: Tensor) -> str:
    """Text that rounding errors do not change."""
    parts = ((each.cpu().numpy().round(8) + 0.0).tobytes() for each in tensors)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


@contextmanager
def _seeded(digest: str) -> Iterator[None]:
    """Make torch's random numbers repeatable, and then restore the caller's generator."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(int(digest, 16))
        yield


@contextmanager
def _blamed(who: str) -> Iterator[None]:
    """Keep an error in the user's code apart from our numerical ones, which lead to a fallback."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{who} raised {type(error).__name__}: {error}") from error
