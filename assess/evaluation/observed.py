"""All that a management procedure is given: copies of the data, as they stood when it decided."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_] | bool  # for each replicate, or for all at once


@dataclass(frozen=True)
class Observed:
    """The data up to the last of `years`, for a TAC that starts in `tac_year`.

    `catch` is the reported managed catch. An index is NaN in a year with no value. `agreed` holds the TACs of
    the years between the data and `tac_year`. The first decision saw only the first `past` of the years.
    Inside the loop every array has the replicates on a first axis, which a user's function does not see.
    """

    years: NDArray[np.intp]
    catch: Array
    other_catch: Array
    indices: Mapping[str, Array]
    last_tac: Any
    agreed: Array
    tac_year: int
    past: int

    @cached_property
    def index(self) -> Array:
        """One index by year, with its gaps filled, and NaN before its first value and after its last.

        Several indices are chained: each year's change is the geometric mean of those that span it.
        """
        logs = np.array([_filled(np.log(values)) for values in self.indices.values()])
        if len(logs) < 2:
            return np.exp(logs[0]) if len(logs) else np.full(self.catch.shape, np.nan)
        steps = np.diff(logs, prepend=np.nan)
        mean = np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1)
        return np.exp(_filled(np.where(np.isfinite(logs).any(axis=0), mean.cumsum(axis=-1), np.nan)))

    @cached_property
    def spanned(self) -> NDArray[np.intp]:
        """The positions of the years that `index` covers."""
        return _known(self.index)

    def replicate(self, at: int) -> Self:
        """One replicate's data, as new arrays by year."""
        catches = {name: getattr(self, name)[at].copy() for name in ("catch", "other_catch", "agreed")}
        indices = {name: values[at].copy() for name, values in self.indices.items()}
        one = replace(
            self, years=self.years.copy(), indices=indices, last_tac=float(self.last_tac[at]), **catches
        )
        vars(one)["index"] = self.index[at].copy()  # worked out once for all the replicates
        return one


def _known(values: Array) -> NDArray[np.intp]:
    """The years with a value, which are the same in every replicate."""
    return np.flatnonzero(np.isfinite(values.reshape(-1, values.shape[-1])[0]))


def _filled(logs: Array) -> Array:
    known = _known(logs)
    if len(known) and len(gaps := np.setdiff1d(np.arange(known[0], known[-1]), known, assume_unique=True)):
        after = np.searchsorted(known, gaps)
        left, right = known[after - 1], known[after]
        logs[..., gaps] = (logs[..., left] * (right - gaps) + logs[..., right] * (gaps - left)) / (
            right - left
        )
    return logs
