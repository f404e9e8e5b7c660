"""The one way from data to a model: by level, without wrong values, and with the user's own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from acquisition.data.data import Data
from acquisition.data.slopes import with_slopes
from acquisition.model.doubts import examined
from acquisition.model.levels import LevelModel
from acquisition.model.outcomes import Fit, Fitting, Model, OutcomeModel
from acquisition.space.protocol import Space
from mo_core.arrays import Mask


def fit_model(data: Data, space: Space, memory: Mapping[str, Any], how: Fitting) -> Model:
    """The built-in model. `memory` is that of an earlier one."""
    if data.levels is None:
        return examined(data, space, memory, how)
    return LevelModel(data, memory, how, lambda own, warm, way: examined(own, space, warm, way))


def on_slopes(
    model: Model, columns: Mask, space: Space, memory: Mapping[str, Any], how: Fitting
) -> Model:
    """The model for a search: where one of these outcomes has a plateau, it sees a slope."""
    if (data := with_slopes(model.data, columns, space)) is None:
        return model
    examined_already = replace(data, vouched=np.ones(len(data.X), dtype=bool))
    sloped = fit_model(examined_already, space, memory.get("sloped", {}), how)
    own = {key: value for key, value in sloped.memory.items() if key != "fitted"}
    sloped.doubted, sloped.memory = model.doubted, model.memory | {"sloped": own}
    return sloped


def with_own(model: Model, space: Space, fit: Fit | None, device: str = "cpu") -> Model:
    """The user's model of the same values, if there is one. It takes a level as one more choice."""
    if fit is None or model.surrogate is None:
        return model
    how = Fitting(fit, device, model.rows)
    own = OutcomeModel(model.data, space, model.memory, how, model.doubted)
    own.memory = model.memory
    return own
