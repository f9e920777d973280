"""What an age-structured stock's indices would read in the years to come.

A survey at age becomes one index of biomass: its ages added up, each times its mean weight in the stock.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.age.biology.schedule import Schedule
from assess.age.operating import State
from assess.stock.monitoring import IndexErrors, IndexModel
from assess.stock.operating import Array

LEAST_SEEN = 0.5  # of a survey's usual biomass, for a year that lacks some of its ages to count


@dataclass(frozen=True)
class AgeIndex(IndexModel):
    """`per_fish` is what a fish of each age adds to the index, as (draws, ages).

    For an index of `spawners` it multiplies the fish's spawning weight, and the timing does not count.
    """

    per_fish: Array
    timing: float
    biology: Schedule
    spawners: bool = False

    def log_expected(self, before: State, after: State, ahead: int) -> Array:
        if self.spawners:
            part = self.biology.spawning_weight(after.last_F)
        else:
            part = np.exp(-self.timing * (self.biology.natural_mortality + after.last_F))
        return np.log((before.numbers * part * self.per_fish).sum(axis=1) + 1e-100)

    def take(self, draws: NDArray[np.intp]) -> Self:
        return replace(super().take(draws), biology=self.biology.take(draws))


def as_biomass(values: Array, weights: Array) -> Array:
    """A survey's values by year and age as one series. A missing age is made up from its usual share."""
    parts = values * weights
    usual = np.nanmean(parts, axis=0)
    seen = np.isfinite(parts) @ (usual / usual.sum())
    return np.where(seen > LEAST_SEEN, np.nansum(parts, axis=1) / np.maximum(seen, LEAST_SEEN), np.nan)


def errors_of_total(observed: Array, fitted: Array, least_sd: Array) -> tuple[IndexErrors, Array]:
    """The errors of a survey's total about each draw's fit, and their mean, which belongs to its level.

    The total's own residuals hold whatever correlation there is among ages. `fitted` is (draws, years).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        residuals = np.log(observed / fitted)
    years = np.flatnonzero(np.isfinite(residuals).all(axis=0))
    residuals = residuals[:, years]
    mean = residuals.mean(axis=1)
    sd = np.maximum(residuals.std(axis=1, ddof=min(1, len(years) - 1)), least_sd)
    return IndexErrors.of(residuals - mean[:, None], years, sd), mean
