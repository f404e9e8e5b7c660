"""The Matérn 5/2 kernel on mixed variables and the Gaussian likelihood, in closed form.

At a few hundred points the overhead of gpytorch's modules exceeds their arithmetic. So fitting and
searching call these forms, which the tests hold equal to the modules.

Shapes: b functions, n and k points, d variables, D features.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor


def features(X: Tensor, categories: Sequence[int]) -> Tensor:
    """Map (..., n, d) to (..., n, D), with each choice one-hot so that its options are 1 apart."""
    if not any(categories):
        return X
    columns = [
        (X[..., j, None].round() == torch.arange(options, device=X.device)).to(X) * math.sqrt(0.5)
        if options
        else X[..., j, None]
        for j, options in enumerate(categories)
    ]
    return torch.cat(columns, dim=-1)


def owners(categories: Sequence[int], device: torch.device) -> Tensor:
    """The variable that each feature comes from, shape (D,)."""
    widths = torch.tensor([max(options, 1) for options in categories], device=device)
    return torch.repeat_interleave(widths)


def matern(A: Tensor, B: Tensor) -> tuple[Tensor, Tensor]:
    """The kernel between features already divided by their lengthscales, and its slope.

    With r = √5 |a - b|, k = (1 + r + r² / 3) exp(-r), and ∂k/∂a = -s (a - b) with the slope
    s = (5 / 3) (1 + r) exp(-r). Inputs (b, n, D) and (b, k, D) give two arrays (b, n, k).
    """
    squares = (A * A).sum(-1, keepdim=True) + (B * B).sum(-1).unsqueeze(-2)
    r2 = torch.baddbmm(squares, A, B.mT, beta=5, alpha=-10).clamp_min_(0)
    r = r2.sqrt()
    decay = r.neg().clamp_min_(-100).exp_()  # subnormal numbers would slow every later product
    linear = r.add_(1).mul_(decay)
    return torch.addcmul(linear, r2, decay, value=1 / 3), linear.mul_(5 / 3)


def gaussian_loss(K: Tensor, y: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Minus the log density of y, shape (b, n), under N(0, K), without its constant.

    Returns:
        The loss, shape (b,), infinite where K is not positive definite; α = K⁻¹y; and
        W = K⁻¹ - α αᵀ, so that a change of K changes the loss by tr(W dK) / 2.
    """
    L, failed = torch.linalg.cholesky_ex(K)
    if failed.any():
        L[failed > 0] = torch.eye(K.shape[-1]).to(K)
    inverse = torch.cholesky_inverse(L)
    alpha = inverse @ y.unsqueeze(-1)
    loss = (y * alpha.squeeze(-1)).sum(-1) / 2 + L.diagonal(dim1=-2, dim2=-1).log().sum(-1)
    W = inverse.baddbmm_(alpha, alpha.mT, alpha=-1)
    return loss.masked_fill(failed > 0, math.inf), alpha.squeeze(-1), W


def feature_gradient(Z: Tensor, pull: Tensor) -> Tensor:
    """The loss's gradient in the scaled features Z, from `pull`, the product of W and the slope."""
    return pull @ Z - pull.sum(-1, keepdim=True) * Z
