"""The choices in the default's GP that an ablation may change."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GPSettings:
    """docs/benchmarks.md measures what each is worth."""

    input_warps: bool = True
    # A few features along an axis, and a few tens. The options of a choice are then independent.
    effect_lengthscales: tuple[float, float] = (0.15, 0.025)
    # Centre and scale of the prior on the log variance of the modulated effects.
    modulation_prior: tuple[float, float] = (-4.0, 3.0)
    # The sharpest output warp, as a share of the output's range.
    least_knee: float = 0.03
    # If t points share the best value, an improvement on it is divided by t to this power.
    floor_power: int = 2
