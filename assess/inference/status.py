"""The stock through time, and where it stands now."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from assess.inference.draws import SAMPLE_DIMS, flat, reported
from assess.stock.operating import Array
from assess.summaries import by_year

# Each quadrant of the Kobe plot: whether it is overfished, and whether overfishing goes on.
QUADRANTS = {"green": (False, False), "yellow": (True, False), "orange": (False, True), "red": (True, True)}


def trajectory(posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
    """trajectory.csv, where the model has years."""
    parts = [
        pd.DataFrame(
            {"quantity": str(name).removesuffix("_t"), "year": posterior["year"], **by_year(flat(values))}
        )
        for name, values in reported(posterior).items()
        if values.dims == (*SAMPLE_DIMS, "year")
    ]
    return {"trajectory": pd.concat(parts).dropna(subset="q50").reset_index(drop=True)} if parts else {}


def kobe(draws: Mapping[str, Array]) -> dict[str, pd.DataFrame]:
    """kobe.csv, where the model has a status."""
    if not {"B_BMSY", "F_FMSY"} <= set(draws):
        return {}
    status, pressure = draws["B_BMSY"].ravel(), draws["F_FMSY"].ravel()
    known = ~(np.isnan(status) | np.isnan(pressure))
    if not known.any():
        return {}
    low, high = status[known] < 1, pressure[known] > 1
    rows = [
        (name, overfished, overfishing, float(((low == overfished) & (high == overfishing)).mean()))
        for name, (overfished, overfishing) in QUADRANTS.items()
    ]
    return {"kobe": pd.DataFrame(rows, columns=["quadrant", "overfished", "overfishing", "probability"])}
