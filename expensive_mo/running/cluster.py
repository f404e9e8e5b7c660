"""What a Dask client says of its cluster."""

import math
from typing import Any


class Cluster:
    """The workers behind a Dask Client."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def check(self) -> None:
        """Raise an error once the client has given up. Its futures would then never finish."""
        if self._client.status not in ("running", "connecting"):
            raise ConnectionError("the scheduler is gone")

    def threads(self) -> list[int]:
        """For each worker, its number of threads."""
        return list(self._client.nthreads().values())

    def slots(self) -> int:
        """The threads there are. An adaptive cluster grows only for tasks that wait, so more."""
        threads, cluster = self.threads(), getattr(self._client, "cluster", None)
        adaptive = getattr(cluster, "_adaptive", None)
        if adaptive is None or getattr(adaptive, "state", None) == "stopped":
            return max(1, sum(threads))
        workers = adaptive.maximum if math.isfinite(adaptive.maximum) else len(threads) + 1
        return max(1, sum(threads), int(workers * max(threads, default=1)))
