"""Each fleet's part of F at age, from its part of the catch at age.

Under Baranov's equation, fleets that fish the same fish in one year share F exactly as they share the catch.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from assess.age.landed import StockLandings
from assess.stock.operating import Array
from assess.summaries import bands


@dataclass(frozen=True)
class PartialF:
    """`numbers` are the fleets' catches, and `landed` their landings, as (fleets, catch years, ages)."""

    names: list[str]
    numbers: Array
    landed: Array
    recent_years: int

    @classmethod
    def of(cls, data: xr.Dataset, recent_years: int) -> Self:
        """From a study's data, which must have catches by fleet."""
        of_fleets = (
            data[key].transpose("gear", "year", "age").to_numpy() for key in ("fleet_numbers", "fleet_landed")
        )
        numbers, landed = (x[:, :-1] for x in of_fleets)
        if stock := StockLandings.of(data, recent_years):  # every fleet discards as the whole fishery does
            share = (data["catch_landed"] / data["catch_numbers"]).to_numpy()[:-1]
            landed = numbers * np.where(np.isfinite(share), share, stock.share)
        return cls([str(name) for name in data["gear"].values], numbers, landed, recent_years)

    @cached_property
    def known(self) -> Any:
        """The positions of the years with some catch, and no blank at an age that other years have."""
        total = self.numbers.sum(axis=0)
        given = np.isfinite(total)
        return np.flatnonzero(given[:, given.any(axis=0)].all(axis=1) & (np.nansum(total, axis=1) > 0))

    @cached_property
    def shares(self) -> Array:
        """Each fleet's share of each cell. An empty or unknown one is shared as the nearest ages are."""
        with np.errstate(invalid="ignore"):
            shares = self.numbers / self.numbers.sum(axis=0)
        return np.array([pd.DataFrame(x).interpolate(axis=1, limit_direction="both") for x in shares])

    def years(self, name: str) -> Any:
        """The positions of the last years in which a fleet fished."""
        fished = np.nansum(self.numbers[self.names.index(name), self.known], axis=1) > 0
        return self.known[fished][-self.recent_years :]

    def selectivity(self, name: str, F: Array, weights: Array | None) -> Array:
        """A fleet's recent F at age, as (draws, ages) with a peak of one, from F as (draws, years, ages).

        Each draw `weights` the years, as (draws, years), so that a changeable fleet's is the less certain.
        """
        years = self.years(name)
        partial = F[:, years] * self.shares[self.names.index(name), years]
        mean = (partial if weights is None else partial * weights[:, years, None]).mean(axis=1)
        return mean / np.maximum(mean.max(axis=1, keepdims=True), 1e-300)

    def landed_share(self, name: str) -> Array:
        """The share by weight of a fleet's recent catch at each age that it landed."""
        at, years = self.names.index(name), self.years(name)
        with np.errstate(invalid="ignore"):
            share = np.nansum(self.landed[at, years], axis=0) / np.nansum(self.numbers[at, years], axis=0)
        return pd.Series(share).interpolate(limit_direction="both").to_numpy()

    def last_shares(self, weight: Array) -> dict[str, float]:
        """Each fleet's share of the last known catch, from the catch's weights as (years, ages)."""
        caught = np.nansum(self.numbers[:, self.known[-1]] * weight[self.known[-1]], axis=1)
        return dict(zip(self.names, (caught / caught.sum()).tolist(), strict=True))

    def table(self, years: Any, F: Array, fbar: slice, weight: Array) -> pd.DataFrame:
        """Each fleet's landings, discards and part of Fbar, by year."""
        rows = []
        for at, name in enumerate(self.names):
            catch, landed = (
                np.nansum((x[at] * weight)[self.known], axis=1) for x in (self.numbers, self.landed)
            )
            columns = {
                "fleet": name,
                "year": years[self.known],
                "landings": landed,
                "discards": catch - landed,
            }
            partial = (F * self.shares[at])[:, self.known, fbar].mean(axis=-1)
            rows.append(pd.DataFrame(columns | bands(partial, "Fbar_")))
        return pd.concat(rows, ignore_index=True)
