"""The columns by which every table describes a set of draws."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LEVELS = {"q2.5": 0.025, "q50": 0.5, "q97.5": 0.975}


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
