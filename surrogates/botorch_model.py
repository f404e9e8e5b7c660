"""The default's fitted GP as a BoTorch model, in which gpytorch does all of the computing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import torch
from botorch.models import SingleTaskGP
from botorch.models.model import Model
from botorch.posteriors import GPyTorchPosterior, TransformedPosterior
from botorch.settings import validate_input_scaling
from gpytorch.distributions import MultitaskMultivariateNormal
from gpytorch.kernels import AdditiveKernel, Kernel
from gpytorch.means import ZeroMean
from linear_operator import to_dense
from linear_operator.operators import DenseLinearOperator
from torch import Tensor
from torch.nn.functional import pad

from surrogates.gp.clustering import independent
from surrogates.gp.coregional import CoregionalGP
from surrogates.gp.intervals import expectation
from surrogates.gp.model import FittedGP
from surrogates.modules import Mapped

# Stands in the column of blocks for a point that is in none.
_NO_BLOCK = -1


class BoTorchGP(Model):  # type: ignore[misc]
    """Exact GPs under the output warps, which suits Monte Carlo acquisition functions.

    Args:
        model: The fitted GP.
        outputs: Those of its outputs to give, in order. By default all.
        signs: A factor for each of these.
        origins: What is then added to each.
        inputs: From the points that are asked about to the GP's inputs.
    """

    def __init__(
        self,
        model: FittedGP | CoregionalGP,
        outputs: Sequence[int] | None = None,
        signs: Tensor | float = 1.0,
        origins: Tensor | float = 0.0,
        inputs: Callable[[Tensor], Tensor] = torch.clone,
    ) -> None:
        super().__init__()
        self._model, self._inputs, Y = model, inputs, model.data.Y
        self._outputs = list(range(Y.shape[1]) if outputs is None else outputs)
        self._signs = signs * Y.new_ones(len(self._outputs))
        self._origins, alone = origins * Y.new_ones(len(self._outputs)), independent(model)
        clusters = model.clusters if isinstance(model, CoregionalGP) else ()
        self._groups = [c.outputs for c in clusters]
        gps = [_exact_gp([(part, 0) for part in c.parts], c.mixing) for c in clusters]
        for j in sorted(set(self._outputs).difference(*self._groups)):
            self._groups.append([j])
            gps.append(_exact_gp([(alone, j)], Y.new_ones(1, 1)))
        self.gps = torch.nn.ModuleList(gps)
        self.eval()

    @property
    def num_outputs(self) -> int:
        return len(self._outputs)

    @property
    def batch_shape(self) -> torch.Size:
        return torch.Size()

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool = False,
        posterior_transform: Any = None,
    ) -> Any:
        """The joint posterior at the points (..., q, d). Its samples have the shape (..., q, m)."""
        chosen = list(range(self.num_outputs)) if output_indices is None else output_indices
        columns, signs = [self._outputs[i] for i in chosen], self._signs[chosen]
        latent = self._latent(self._inputs(X.to(signs)), columns, observation_noise)

        def outputs(values: Tensor) -> Tensor:
            whole = values.new_zeros(*values.shape[:-1], self._model.data.Y.shape[1])
            whole[..., columns] = values
            return self._model.outputs(whole)[..., columns] * signs + self._origins[chosen]

        def mean(centre: Tensor, variance: Tensor) -> Tensor:
            return expectation(outputs, centre, variance.sqrt())

        def spread(centre: Tensor, variance: Tensor) -> Tensor:
            middle = mean(centre, variance)
            return expectation(lambda t: (outputs(t) - middle) ** 2, centre, variance.sqrt())

        found = TransformedPosterior(GPyTorchPosterior(latent), outputs, mean, spread)
        return found if posterior_transform is None else posterior_transform(found, X=X)

    def _latent(self, X: Tensor, columns: list[int], noisy: bool) -> Any:
        """Ordered by point and then by output, so that further points leave a sample as it is."""
        (*batch, q, _), m = X.shape, len(columns)
        mean, covariance = X.new_zeros(*batch, q * m), X.new_zeros(*batch, q * m, q * m)
        gps: list[Any] = list(self.gps)
        for group, gp in zip(self._groups, gps, strict=True):
            if wanted := [i for i, j in enumerate(columns) if j in group]:
                tasks = (group.index(columns[i]) for i in wanted)
                inputs = torch.cat([_tagged(X, None, task) for task in tasks], dim=-2)
                own = gp.posterior(inputs).distribution
                places = torch.cat([torch.arange(i, q * m, m) for i in wanted])
                mean[..., places] = own.mean
                covariance[..., places[:, None], places] = own.covariance_matrix
        if noisy:
            covariance = covariance + self._model.noise[columns].repeat(q).diag()
        mean = mean.view(*batch, q, m)
        return MultitaskMultivariateNormal(mean, DenseLinearOperator(covariance))


def _exact_gp(members: Sequence[tuple[FittedGP, int]], mixing: Tensor) -> SingleTaskGP:
    """A GP of the values of some outputs, each given as a model and its row: see `coregional`."""
    data, terms = [], []
    for task, (model, row) in enumerate(members):
        seen = model.targets.seen[row] > 0
        X = _tagged(model.data.X, model.data.blocks, task)
        columns = (
            model.targets.values[row],
            model.gp.likelihood.variances(model.h, model.targets)[row],
        )
        data.append((X[seen], *(each[seen, None] for each in columns)))
        own = Mapped(model.modules[row], partial(_seen_by, task=task))
        terms.append(own if len(members) == 1 else _Mixed(own, mixing[:, task]))
    X, Y, noise = map(torch.cat, zip(*data, strict=True))
    with validate_input_scaling(False):  # blocks and tasks are numbers beyond the unit cube
        return SingleTaskGP(X, Y, noise, None, AdditiveKernel(*terms), ZeroMean(), None)


def _tagged(X: Tensor, blocks: Tensor | None, task: int) -> Tensor:
    """The points, followed by their block and their task."""
    X = pad(X, (0, 1), value=_NO_BLOCK) if blocks is None else torch.column_stack([X, blocks])
    return pad(X, (0, 1), value=task)


class _Mixed(Kernel):  # type: ignore[misc]
    """a_t a_t' k(x, x'), for points that end in their task t.

    gpytorch's own product would factorize the singular matrix of the weights, with jitter.
    """

    def __init__(self, base: Kernel, weights: Tensor) -> None:
        super().__init__()
        self.base, self._weights = base, weights

    def forward(self, A: Tensor, B: Tensor, diag: bool = False, **options: Any) -> Any:
        left, right = (self._weights[each[..., -1].long()] for each in (A, B))
        factor = left * right if diag else left[..., None] * right[..., None, :]
        return to_dense(self.base.forward(A, B, diag=diag, **options)) * factor


def _seen_by(X: Tensor, task: int) -> Tensor:
    """The inputs of one task's latent function, whose block offsets reach no other task."""
    return torch.cat([X[..., :-2], X[..., -2:-1].where(X[..., -1:] == task, _NO_BLOCK)], dim=-1)
