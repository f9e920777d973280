"""The columns by which every table describes a set of draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

LEVELS = {"q2.5": 0.025, "q50": 0.5, "q97.5": 0.975}
FEW_DRAWS = "few_draws_drive_"  # before the name of a column of means, it names the column that flags them
ROUNDING = 1e-9


def interval(draws: ArrayLike) -> dict[str, float]:
    """The mean, median and 95% limits of the draws that are not NaN, as `mean`, `q2.5`, `q50` and `q97.5`."""
    values = np.asarray(draws, dtype=float).ravel()
    values = values[~np.isnan(values)]
    if not values.size:
        return dict.fromkeys(["mean", *LEVELS], np.nan)
    # Interpolating between infinite draws would give NaN.
    method = "linear" if np.isfinite(values).all() else "inverted_cdf"
    limits = np.quantile(values, list(LEVELS.values()), method=method)  # type: ignore[call-overload]
    return {"mean": float(values.mean()), **dict(zip(LEVELS, map(float, limits), strict=True))}


def bands(draws: NDArray[np.float64], prefix: str = "") -> dict[str, NDArray[np.float64]]:
    """The median and 95% limits of each column of (draws, columns), under names that start with `prefix`."""
    limits = np.quantile(draws, list(LEVELS.values()), axis=0)
    return {prefix + name: values for name, values in zip(LEVELS, limits, strict=True)}


def by_year(draws: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The mean, median and 95% limits in each year, from an array of (draws, years), leaving out NaN."""
    if np.isfinite(draws).all():
        return {"mean": draws.mean(axis=0), **bands(draws)}
    rows = [interval(column) for column in draws.T]
    return {key: np.array([row[key] for row in rows]) for key in ("mean", *LEVELS)}


def driven(row: Any, prefix: str = "") -> Any:
    """Whether a mean lies outside its own 95% interval, so that a few draws drive it.

    `row` is one row or a whole table, with the columns of `interval` under names that start with `prefix`.
    """
    mean, low, high = (np.asarray(row[prefix + key], float) for key in ("mean", "q2.5", "q97.5"))
    slack = ROUNDING * np.nan_to_num(np.maximum(np.abs(low), np.abs(high)), posinf=0.0)
    return (mean < low - slack) | (mean > high + slack)


def flag_means(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables, with a last column that marks the means which a few draws drive, wherever there are any."""
    flagged = dict(tables)
    for stem, table in tables.items():
        for prefix in (str(name).removesuffix("mean") for name in table if str(name).endswith("mean")):
            if {f"{prefix}q2.5", f"{prefix}q97.5"} <= set(table) and (marks := driven(table, prefix)).any():
                flagged[stem] = flagged[stem].assign(**{f"{FEW_DRAWS}{prefix}mean": marks})
    return flagged
