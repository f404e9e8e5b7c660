"""Computing with a model on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def one_thread() -> Iterator[None]:
    """Compute on one thread, then restore the caller's settings.

    The matrices are too small to share out, NumPy's and torch's pools get in each other's way,
    and rounding, hence proposals, would otherwise depend on the number of cores.
    """
    import torch
    from threadpoolctl import threadpool_limits

    threads = torch.get_num_threads()
    try:
        with threadpool_limits(1, user_api="blas"), torch.enable_grad():
            torch.set_num_threads(1)
            yield
    finally:
        torch.set_num_threads(threads)
