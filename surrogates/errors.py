"""How fitting a model can fail."""

import numpy as np
import torch


class FitError(ArithmeticError):
    """A fit ended without a usable model."""


_TorchError: type[Exception] = torch.linalg.LinAlgError  # type: ignore[attr-defined]
NUMERICAL_ERRORS = FitError, np.linalg.LinAlgError, _TorchError
