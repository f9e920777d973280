"""What managers can see of a stock: its past records, and what its indices would read in the years to come.

With the operating model, this is all that an evaluation knows of a fit.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from assess.stock.operating import Array, State, taken

FEWEST_PAIRS = 5  # of neighbouring years, to estimate an autocorrelation
MOST_AUTOCORRELATION = 0.9
LAPSED = 3  # years with no value, past its usual gap, after which an index is taken to have ended


@dataclass(frozen=True)
class Records:
    """The catches and indices on record. `catch` is the managed catch, by year from `first_year`.

    Each index runs one year further than the catch, and is NaN where it has no value.
    """

    first_year: int
    catch: Array
    other_catch: Array
    indices: Mapping[str, Array]

    @classmethod
    def of(cls, data: xr.Dataset, indices: Mapping[str, Array] | None = None) -> Self:
        """From a study's data as read. `indices` stand in for its series. A missing catch is interpolated."""
        if not data.sizes.get("year") or "catch" not in data:
            return cls(1, np.zeros(0), np.zeros(0), {})
        catch = data["catch"].sum("fleet", skipna=False).to_series().interpolate(limit_area="inside").dropna()
        if indices is None:
            indices = {str(name): data["index"].sel(series=name).to_numpy() for name in data["series"].values}
        padded = {name: np.append(values, np.nan)[: len(catch) + 1] for name, values in indices.items()}
        return cls(
            int(catch.index[0]), catch.to_numpy(), data["other_catch"].to_numpy()[: len(catch)], padded
        )

    def last_seen(self, index: str) -> int:
        """The last year in which this index has a value."""
        return self.first_year + int(np.flatnonzero(np.isfinite(self.indices[index]))[-1])

    def usual_gap(self, index: str) -> int:
        """The years from one value of this index to the next, of late, or 0 if it seems to have ended."""
        seen = np.flatnonzero(np.isfinite(self.indices[index]))
        gap = int(np.median(np.diff(seen)[-5:])) if len(seen) > 1 else 1
        return gap if len(self.catch) - seen[-1] < gap + LAPSED else 0


@dataclass(frozen=True)
class IndexErrors:
    """How one index scatters about what it should read, on the log scale, with one value for each draw.

    `last` is its latest error, and `nu` is infinite unless its errors are Student-t.
    """

    sd: Array
    autocorrelation: Array
    last: Array
    nu: Array

    @classmethod
    def of(cls, residuals: Array, years: NDArray[np.intp], sd: Array, nu: Array | float = np.inf) -> Self:
        """From each draw's residuals, as (draws, years), whose neighbours give the autocorrelation."""
        pairs = np.flatnonzero(np.diff(years) == 1)
        before, after = residuals[:, pairs], residuals[:, pairs + 1]
        spread = (before**2 + after**2).sum(axis=1) / 2 + 1e-300
        autocorrelation = (before * after).sum(axis=1) / spread * (len(pairs) >= FEWEST_PAIRS)
        last = residuals[:, -1].clip(-3 * sd, 3 * sd)  # a misfit far past the stated error does not carry on
        return cls(sd, autocorrelation.clip(0, MOST_AUTOCORRELATION), last, nu + 0 * sd)


@dataclass(frozen=True)
class IndexModel(ABC):
    """One index, with one value of each of its arrays for each draw of the operating model."""

    errors: IndexErrors

    @abstractmethod
    def log_expected(self, before: State, after: State, ahead: int) -> Array:
        """The log of what it should read, from the states before and after the year.

        That year is `ahead` years after the last catch year.
        """

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same index on the chosen draws, which may repeat."""
        return replace(taken(self, draws), errors=taken(self.errors, draws))


def fitted_errors(
    posterior: xr.Dataset, in_series: NDArray[np.bool_], observed: Array, years: NDArray[np.int_]
) -> IndexErrors:
    """The errors of the observations `in_series`, from the posterior's `fitted` and `fitted_sd`.

    Its future values are as precise as its last three.
    """
    fitted, sd = (
        posterior[name].to_numpy().reshape(-1, len(in_series))[:, in_series]
        for name in ("fitted", "fitted_sd")
    )
    nu = posterior["nu"].to_numpy().ravel() if "nu" in posterior else np.inf
    return IndexErrors.of(
        observed[in_series] - fitted, years[in_series], np.sqrt((sd[:, -3:] ** 2).mean(axis=1)), nu
    )
