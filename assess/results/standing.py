"""The few figures by which one assessment is set beside another, with their Monte Carlo errors."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.projection.bases import UNCERTAIN
from assess.projection.precision import percentile_error
from assess.results.results import Results

Standing = dict[str, Any]
STATUS = ("B_BMSY", "F_FMSY")


def status_year(posterior: xr.Dataset) -> float:
    """The last catch year, to which the status refers, or NaN if the stock has no history."""
    if "F_FMSY_t" not in posterior:
        return np.nan
    years = posterior["F_FMSY_t"].dropna("year", how="all")["year"].to_numpy()
    return int(years[-1]) if len(years) and years[-1] > 1 else np.nan


def _median(name: str, draws: xr.DataArray | None) -> Standing:
    values = np.zeros(0) if draws is None else draws.to_numpy().ravel()
    if not len(values := values[~np.isnan(values)]):
        return {name: np.nan, f"{name}_mc_error": np.nan}
    with np.errstate(invalid="ignore"):  # F is infinite in a stock that has died
        return {
            name: float(np.median(values)),
            f"{name}_mc_error": percentile_error(values, 50, [len(values)]),
        }


def status(posterior: xr.Dataset, same_year: float) -> Standing:
    """The median MSY and status, the latter both in the last catch year and in `same_year`."""
    standing = {"year": status_year(posterior), "MSY": _median("MSY", posterior.get("MSY"))["MSY"]}
    for name in STATUS:
        path = posterior.get(f"{name}_t")
        then = (
            path.sel(year=int(same_year)) if path is not None and same_year in path["year"].values else None
        )
        standing |= _median(name, posterior.get(name)) | _median(f"{name}_same_year", then)
    return standing


def advised(table: pd.DataFrame | None) -> Standing:
    """The headline of advice.csv. A closure is zero, and a basis that gives no figure is NaN."""
    if table is None:
        return {"advice": np.nan, "advice_mc_error": np.nan, "advice_year": np.nan, "basis": ""}
    row = table[table["headline"]].iloc[0]
    is_closure = np.isnan(row["catch"]) and row["obstacle"] != UNCERTAIN
    return {
        "advice": 0.0 if is_closure else float(row["catch"]),
        "advice_mc_error": float(row["mc_error"]),
        "advice_year": int(row["year"]),
        "basis": str(row["basis"]),
    }


def standing_of(results: Results, same_year: float = np.nan) -> Standing:
    """A result's status and advice. One that has no advice.csv led with its safe catch, so that stands in."""
    table = results.tables.get("advice")
    if table is None and "safe_catch" in results.tables:
        year = results.tables["kobe_matrix"]["year"].min() + len(results.study.projection.interim_catch)
        about = {"basis": "limit", "year": year, "mc_error": np.nan, "headline": True, "obstacle": UNCERTAIN}
        table = results.tables["safe_catch"].head(1).assign(**about)
    converged = {"converged": bool(results.record["converged"])}
    return status(results.fit["posterior"].to_dataset(), same_year) | advised(table) | converged


def in_other_unit(standing: Standing, factor: float) -> Standing:
    """The same figures with their weights multiplied by `factor`."""
    return standing | {name: factor * standing[name] for name in ("MSY", "advice", "advice_mc_error")}
