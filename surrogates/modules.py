"""gpytorch kernels that hold hyperparameters which were fitted elsewhere."""

from collections.abc import Callable
from typing import Any

import torch
from gpytorch.constraints import Positive
from gpytorch.kernels import Kernel, ScaleKernel
from torch import Tensor


def holding(kernel: Kernel, **values: Tensor) -> Kernel:
    """The kernel with these values in place of its parameters. Autograd reaches through to them."""
    for name, value in values.items():
        kernel.to(value).register_constraint(f"raw_{name}", Positive(torch.exp, torch.log))
        delattr(kernel, f"raw_{name}")
        kernel.register_buffer(f"raw_{name}", value.log())
    return kernel


def scaled(kernel: Kernel, variance: Tensor) -> Kernel:
    """The kernel times a variance."""
    return holding(ScaleKernel(kernel), outputscale=variance)


class Mapped(Kernel):  # type: ignore[misc]
    """k(f(x), f(x'))."""

    def __init__(self, base: Kernel, function: Callable[[Tensor], Tensor]) -> None:
        super().__init__()
        self.base, self.function = base, function

    def forward(self, A: Tensor, B: Tensor, **options: Any) -> Any:
        """The kernel between points (..., k, d) and (..., n, d)."""
        return self.base.forward(self.function(A), self.function(B), **options)
