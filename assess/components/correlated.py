"""Index values whose errors have a known covariance, as a standardised index's do, and a further variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from assess.stock.operating import Array


@dataclass(frozen=True)
class Correlated:
    """`axes` turns the values' errors into independent ones, with the values' own variances plus `extra`.

    That holds for any further variance that is the same throughout a series. Values are the last axis.
    """

    axes: Any
    extra: Any

    @classmethod
    def of(cls, data: xr.Dataset, series: Sequence[str], years: Sequence[int]) -> "Correlated | None":
        """For values of these series in these years. It is None if the data give no covariance for any."""
        axes, extra, any_known = np.eye(len(series)), np.zeros(len(series)), False
        for name in set(series) if "index_covariance" in data else ():
            places = np.flatnonzero(np.array(series) == name)
            chosen = np.array(years)[places]
            block = data["index_covariance"].sel(series=name, year=chosen, other_year=chosen).to_numpy()
            if np.isfinite(block).all():
                sizes, vectors = np.linalg.eigh(block)
                axes[np.ix_(places, places)], extra[places], any_known = vectors, sizes - np.diag(block), True
        return cls(axes, extra) if any_known else None

    def with_more(self, count: int) -> "Correlated":
        """The same, followed by this many independent values."""
        axes = np.eye(len(self.axes) + count)
        axes[: len(self.axes), : len(self.axes)] = self.axes
        return Correlated(axes, np.append(self.extra, np.zeros(count)))

    def root(self, sd: Array) -> Array:
        """A (values, normals) matrix that turns standard normals into the known errors, of SDs `sd`."""
        variance = sd**2 + self.extra
        return np.asarray((self.axes * np.sqrt(variance.clip(0)))[:, sd > 0])

    def arrays(self) -> dict[str, Any]:
        """For a graph's data."""
        return {"index_axes": (("obs", "index_axis"), self.axes), "index_extra": ("index_axis", self.extra)}
