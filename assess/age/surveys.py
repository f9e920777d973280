"""What a survey at age measures: the fish of one age, those of that age and over, or a biomass."""

from typing import Any

import numpy as np
import xarray as xr

from assess.age.biology.schedule import Schedule
from assess.readers.ages.lowestoft import BIOMASS
from assess.stock.operating import Array

POOLED = ("plus-group", "total-biomass", "exploitable-biomass")  # those that add up several ages


def measures(data: xr.Dataset) -> Any:
    """What each series measures. Results of format 1 may not say, and then had numbers and SSB alone."""
    if "series_measures" in data.coords:
        return data["series_measures"].to_numpy().astype(str)
    return np.where(data["series_age"].to_numpy() == BIOMASS, "ssb", "numbers")


def design(data: xr.Dataset, ages: Any) -> Array:
    """Which ages each series counts, or weighs as in the stock or as in the catch: (series, 3, ages)."""
    kind, age = measures(data)[:, None], data["series_age"].to_numpy()[:, None]
    counted = ((kind == "numbers") & (ages == age)) | ((kind == "plus-group") & (ages >= age))
    parts = counted, kind == "total-biomass", kind == "exploitable-biomass"
    return np.stack(np.broadcast_arrays(*parts), axis=1).astype(float)


def weights(biology: Schedule, F: Any, fbar: slice) -> tuple[Any, Any]:
    """What a fish of each age adds to total and to exploitable biomass, in the shape of F.

    Exploitable biomass weighs each age by its F over Fbar. In a year with no fishing all ages count alike.
    """
    selectivity = (F + 1e-12) / (F[..., fbar].mean(axis=-1, keepdims=True) + 1e-12)
    return biology.stock_weight + 0 * F, biology.catch_weight * selectivity


def per_fish(design: Any, total: Any, exploitable: Any) -> Any:
    """What a fish of each age adds to each series, as (..., series, ages)."""
    return design[:, 0] + design[:, 1] * total + design[:, 2] * exploitable
