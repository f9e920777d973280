"""Catches, effort and indices as records, each with its own time, and the same by year.

A table of records has the `COLUMNS`. A `role` is "catch", "other", "effort" or "index", and an index has no
duration. `se` is the standard error of an index's logarithm.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

COLUMNS = ("series", "role", "time", "duration", "value", "sd_factor", "se")
INSTANT = 1e-6  # of a year; times that differ by less are the same


def new_records(
    series: str, role: str, time: ArrayLike, value: ArrayLike, duration: float = 0.0, se: ArrayLike = 0.0
) -> pd.DataFrame:
    """The records of one series."""
    return pd.DataFrame(dict(zip(COLUMNS, (series, role, time, duration, value, 1.0, se), strict=True)))


def records_of(data: xr.Dataset) -> pd.DataFrame:
    """The records that a dataset holds. There are none if it was read for a yearly model."""
    if "record" not in data.dims:
        return pd.DataFrame(columns=list(COLUMNS))
    return pd.DataFrame({name: data[f"record_{name}"].to_numpy() for name in COLUMNS})


def with_records(records: pd.DataFrame, attrs: Mapping[str, str]) -> xr.Dataset:
    """The records over the dimension `record`, beside their yearly totals and means."""
    arrays = {name: records[name].to_numpy(str if name in COLUMNS[:2] else float) for name in COLUMNS}
    return (
        by_year(records)
        .assign({f"record_{name}": ("record", x) for name, x in arrays.items()})
        .assign_attrs(attrs)
    )


def yearly_totals(rows: pd.DataFrame, years: np.ndarray) -> np.ndarray:
    """Each year's sum of one series of intervals, or NaN where they do not cover the year."""
    start, duration = rows["time"].to_numpy(), rows["duration"].to_numpy()
    within = (np.minimum(start + duration, years[:, None] + 1) - np.maximum(start, years[:, None])).clip(0)
    return np.where(within.sum(axis=1) > 0.99, within / duration @ rows["value"].to_numpy(), np.nan)


def by_year(records: pd.DataFrame) -> xr.Dataset:
    """The arrays of a yearly table.

    An index is its geometric mean, and `index_time` is its usual time of year.
    """
    last = np.floor((records["time"] + (records["duration"] - 2 * INSTANT).clip(0)).max() + INSTANT)
    years = np.arange(int(records["time"].min() + INSTANT), int(last) + 1)
    totals = {
        role: {
            name: yearly_totals(rows, years)
            for name, rows in records[records["role"] == role].groupby("series", sort=False)
        }
        for role in ("catch", "other")
    }
    seen = records[records["role"] == "index"]
    seen = seen.assign(
        year=(seen["time"] + INSTANT).astype(int), log=np.log(seen["value"]), variance=seen["se"] ** 2
    )
    series, groups = list(dict.fromkeys(seen["series"])), seen.groupby(["year", "series"])

    def table(values: pd.Series) -> np.ndarray:
        return values.unstack().reindex(index=years, columns=series).to_numpy(float)

    return xr.Dataset(
        {
            "catch": (("year", "fleet"), np.column_stack(list(totals["catch"].values()))),
            "other_catch": ("year", np.nan_to_num(sum(totals["other"].values(), 0.0 * years))),
            "index": (("year", "series"), np.exp(table(groups["log"].mean()))),
            "index_se": (
                ("year", "series"),
                np.nan_to_num(table(groups["variance"].mean() / groups.size())) ** 0.5,
            ),
            "index_time": (
                "series",
                (seen["time"] - seen["year"]).groupby(seen["series"]).mean()[series].to_numpy(float).clip(0),
            ),
        },
        {"year": years, "fleet": np.array(list(totals["catch"]), str), "series": np.array(series, str)},
    )


def from_years(data: xr.Dataset) -> pd.DataFrame:
    """The records of a yearly table, with each index at the start of its year."""
    known = data["catch"].notnull().all("fleet") & data["other_catch"].notnull()
    columns: list[tuple[str, str, xr.DataArray, xr.DataArray | float]] = [
        ("catch", name, data["catch"].sel(fleet=name).where(known), 0.0) for name in data["fleet"].values
    ]
    if data["other_catch"].fillna(0).any():
        columns.append(("other", "other", data["other_catch"].where(known), 0.0))
    if "effort" in data:
        columns.append(("effort", "effort", data["effort"], 0.0))
    columns += [
        ("index", x, data["index"].sel(series=x), data["index_se"].sel(series=x))
        for x in data["series"].values
    ]
    parts = [
        new_records(str(name), role, data["year"] * 1.0, values, float(role != "index"), se)
        for role, name, values, se in columns
    ]
    return pd.concat(parts).dropna(subset="value").reset_index(drop=True)
