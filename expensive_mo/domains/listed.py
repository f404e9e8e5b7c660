"""A domain whose points are all written out: a table of candidates, or a small grid."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from acquisition.space.fss import distinct
from expensive_mo.definition.axes import Axis
from expensive_mo.domains.box import Domain
from mo_core.arrays import Floats, Indices


class Listed(Domain):
    """The distinct rows of `points`. With `values`, a column for each variable, they are given
    back exactly as the user wrote them.
    """

    is_box = False

    def __init__(
        self,
        axes: Sequence[Axis],
        points: Floats,
        values: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        super().__init__(axes)
        self._points, self._origins = np.unique(points, axis=0, return_index=True)
        self._values, self.size = values, float(len(self._points))
        self.is_table = values is not None

    def snap(self, points: Floats) -> Floats:
        return self._points[self._nearest(points)]

    def spread(self, uniform: Floats) -> Floats:
        """Rows that are equally likely, however densely they lie."""
        return self._points[(uniform[:, 0] * self.size).astype(np.intp)]

    def sample_new(self, count: int, taken: Floats, rng: Generator) -> Floats:
        size = min(count + len(taken), len(self._points))
        rows = self._points[rng.choice(len(self._points), size, replace=False)]
        return rows[distinct(rows, taken)][:count]

    def _settings(self, points: Floats) -> list[dict[str, Any]]:
        if self._values is None:
            return super()._settings(points)
        rows = self._origins[self._nearest(points)]
        return [{name: column[row] for name, column in self._values.items()} for row in rows]

    @cached_property
    def _index(self) -> dict[bytes, int]:
        return {point.tobytes(): row for row, point in enumerate(self._points)}

    @cached_property
    def _columns(self) -> Any:
        return np.ascontiguousarray(self._points.T, dtype=np.float32)

    def _nearest(self, points: Floats) -> Indices:
        rows = np.array([self._index.get(point.tobytes(), -1) for point in points], dtype=np.intp)
        snapped = np.where(np.equal(self.categories, 0), points, super().snap(points))
        for i in np.flatnonzero(rows < 0):
            squares = np.zeros(len(self._points), dtype=np.float32)
            for column, x, options in zip(self._columns, snapped[i], self.categories, strict=True):
                squares += column != x if options else np.square(column - np.float32(x))
            rows[i] = squares.argmin()
        return rows
