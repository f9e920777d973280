"""The arrays of a production study that become its model's `pm.Data`."""

import numpy as np
import xarray as xr

from assess.production.inputs import ProductionInputs

# Each field of the observations, and its name in the model.
OBSERVED = {
    "series": "index_series",
    "state": "index_state",
    "timing": "index_timing",
    "log_index": "observed_log_index",
    "known_variance": "index_variance",
    "changed": "index_changed",
}


def graph_data(stock: ProductionInputs) -> xr.Dataset:
    """Catches are over `catch_year`, and index values over `obs`. An empty array is left out."""
    seen = stock.observations
    arrays = {
        "recorded_catch": (("catch_year",), stock.recorded),
        "unreported_design": (("catch_year", "period"), stock.design),
        **{
            name: (("obs", "change")[: getattr(seen, k).ndim], getattr(seen, k))
            for k, name in OBSERVED.items()
        },
    }
    arrays |= stock.correlated.arrays() if stock.correlated else {}
    coords = {"year": stock.years, "catch_year": stock.years[:-1], "obs": np.arange(len(seen))}
    if stock.history.periods:
        coords["period"] = np.array(stock.history.periods)
    if "q_change" in stock.vectors:
        coords["change"] = np.array(stock.vectors["q_change"].coordinates)
    return xr.Dataset({name: array for name, array in arrays.items() if array[1].size}, coords)
