"""How fitting a model can fail."""

import numpy as np
import torch


class FitError(ArithmeticError):
    """A fit ended without a usable model."""


NUMERICAL_ERRORS: tuple[type[Exception], ...] = (
    FitError,
    np.linalg.LinAlgError,
    torch.linalg.LinAlgError,  # type: ignore[attr-defined]
)
