"""Computing with a model on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@contextmanager
def one_thread() -> Iterator[None]:
    """Compute on one thread, then restore the caller's settings.

    The matrices are too small to share out, NumPy's and torch's pools get in each other's way,
    and rounding, hence proposals, would otherwise depend on the number of cores.
    """
    import torch

    threads = torch.get_num_threads()
    try:
        with _pools().limit(limits=1, user_api="blas"), torch.enable_grad():
            torch.set_num_threads(1)
            yield
    finally:
        torch.set_num_threads(threads)


@cache
def _pools() -> Any:
    """The libraries' thread pools, which are slow to look for."""
    import scipy.linalg  # noqa: F401  (it brings a pool of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
