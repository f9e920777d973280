"""The share of a stock's catch that is landed, where its files give discards for all fleets together."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from assess.stock.operating import Array


@dataclass(frozen=True)
class StockLandings:
    """`caught` and `landed` count fish of the catch's mean weight, as (catch years, ages).

    Each is NaN outside the last years of fishing in which the landings of that age are known.
    """

    caught: Array
    landed: Array

    @classmethod
    def of(cls, data: xr.Dataset, recent_years: int) -> Self | None:
        """From a study's data, or None if they tell of no discards."""
        if "catch_landed" not in data:
            return None
        caught, landed = (data[key].to_numpy()[:-1] for key in ("catch_numbers", "catch_landed"))
        known = np.isfinite(landed) & (np.nansum(caught, axis=1, keepdims=True) > 0)
        recent = known & (known[::-1].cumsum(axis=0)[::-1] <= recent_years)
        if not (recent & (caught > 0)).any():
            return None
        return cls(np.where(recent, caught, np.nan), np.where(recent, landed, np.nan))

    @property
    def share(self) -> Array:
        """The share by weight that is landed at each age. An age with no record follows its neighbours."""
        with np.errstate(invalid="ignore"):
            share = np.nansum(self.landed, axis=0) / np.nansum(self.caught, axis=0)
        return pd.Series(share).interpolate(limit_direction="both").to_numpy()

    @property
    def years(self) -> Any:
        """The positions of the years on which the shares rest."""
        return np.flatnonzero(np.isfinite(self.landed).any(axis=1))

    def discarded(self, weight: Array) -> float:
        """The share of those years' catch that was discarded, from its weights as (catch years, ages)."""
        return float(1 - np.nansum(self.landed * weight) / np.nansum(self.caught * weight))
