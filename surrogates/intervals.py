"""What a model expects of a new measurement, with intervals that its own errors have checked."""

import torch
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import stdtrit
from torch import Tensor

from surrogates.objective_gp import ObjectiveGP

_FEWEST_DEGREES, _MOST_DEGREES = 4, 16
_LEAST_EXCESS = 0.4


def predictions(model: ObjectiveGP, X: Tensor, level: float) -> Tensor:
    """Mean, deviation, and the central interval's ends at the points X: shape (4, k, m)."""
    parts = [
        model.marginals(part) for part in torch.split(X, 256)
    ]  # in slices, to bound the memory
    mean, variance = (torch.cat(moment) for moment in zip(*parts, strict=True))
    return _summary(model, mean, variance + model.noise.flatten() + model.usual_error, level)


def cross_validated(model: ObjectiveGP, level: float) -> Tensor:
    """The same for each training point, predicted from the others."""
    return _summary(model, *model.left_out()[1:], level)


def _summary(model: ObjectiveGP, mean: Tensor, variance: Tensor, level: float) -> Tensor:
    """A GP takes its hyperparameters for known, which makes it too sure, above all of few results.

    So the latent law is Student's t, with as many degrees of freedom as there are results for each
    variable. It is widened as far as the leave-one-out errors exceed what the model expects. If
    they are smaller it narrows only in part, since the same results chose the hyperparameters.
    """
    values, expected, variances = model.left_out()
    count = (~values.isnan()).sum(0)
    excess = ((values - expected).square() / variances).nanmean(0)
    excess = excess.maximum(excess.clamp(_LEAST_EXCESS, 1).sqrt())
    degrees = (count / model.inputs.shape[1]).clamp(_FEWEST_DEGREES, _MOST_DEGREES).to(mean)
    scale = (variance * excess).sqrt()
    reach = scale * mean.new_tensor(stdtrit(degrees.tolist(), (1 + level) / 2))
    low, high = model.outputs(torch.stack([mean - reach, mean + reach]))

    # Through a logarithmic warp, t has no moments. These are of a normal law with its variance,
    # and the mean is the plain GP's.
    nodes, weights = (mean.new_tensor(part)[:, None, None] for part in hermegauss(15))
    weights = weights / weights.sum()
    centre = (weights * model.outputs(mean + nodes * variance.sqrt())).sum(0)
    wide = model.outputs(mean + nodes * scale * (degrees / (degrees - 2)).sqrt())
    deviation = (weights * (wide - centre).square()).sum(0).sqrt()
    return torch.stack([centre, deviation, low.minimum(centre), high.maximum(centre)])
