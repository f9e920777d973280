"""From parameters to removals and expected indices, for numpy draws and PyMC variables alike.

`values` holds each scalar by its label in summary.csv, and `q`, `sigma` and `q_change` with their
coordinates on the last axis. Years and observations are the last axis of every result.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assess.components.evidence import StockYears
from assess.components.unreported import ERRORS, yearly_scatter
from assess.production.inputs import Observations, ProductionInputs

# JABBA's floor under expected depletion, its soft bounds, and the weight of straying outside them.
FLOOR = 0.001
LEAST_DEPLETION, MOST_DEPLETION, MOST_PROCESS_SIGMA, MOST_SIGMA = 0.02, 1.3, 0.2, 1.0
STIFFNESS = 500.0


def soft_bounds(log_depletion: Any, values: Mapping[str, Any], xp: Any = np) -> Any:
    """JABBA's penalty on depletion and variances outside their soft bounds, as each draw's log density."""

    def excess(ratio: Any) -> Any:
        return xp.log(xp.maximum(ratio, 1.0)) ** 2

    outside = log_depletion - xp.clip(log_depletion, np.log(LEAST_DEPLETION), np.log(MOST_DEPLETION))
    total = (outside**2).sum(axis=-1) + excess(values.get("process_sigma", 0.0) / MOST_PROCESS_SIGMA)
    if "sigma" in values:
        total = total + excess(values["sigma"] / MOST_SIGMA).sum(axis=-1)
    return -STIFFNESS * total


def floor(stock: ProductionInputs) -> float:
    """The least that expected depletion can be. Without JABBA's floor, zero is extinction."""
    return FLOOR if stock.options.jabba else 0.0


def column(value: Any, xp: Any = np) -> Any:
    """One value a draw, ready to meet an axis of years."""
    return value if isinstance(value, float) else xp.expand_dims(value, -1)


def unreported(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    """Unreported catch in each year: its trend, times any yearly deviations, which keep the trend as mean."""
    trend = stock.history.catch(values, stock.design, xp)
    return trend * yearly_scatter(values, xp) if ERRORS in values else trend


def recording(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    """True catch over recorded catch in each year."""
    return xp.exp(stock.options.catch_sd * values["catch_error"]) if "catch_error" in values else 1.0


def removals(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    """All that is taken from the stock in each year, in the unit of catch."""
    return unreported(values, stock, xp) + recording(values, stock, xp) * stock.recorded


def stock_years(
    values: Mapping[str, Any], log_depletion: Any, stock: ProductionInputs, xp: Any = np
) -> StockYears:
    """The stock as further evidence sees it."""
    none = xp.zeros_like(log_depletion[..., :-1])
    scalars = {name: column(x, xp) for name, x in values.items() if np.ndim(x) in (0, log_depletion.ndim - 1)}
    recorded = recording(values, stock, xp) * stock.recorded
    return StockYears(
        scalars["K"] * xp.exp(log_depletion), none + recorded, none + unreported(values, stock, xp), scalars
    )


def log_index(
    values: Mapping[str, Any],
    log_depletion: Any,
    stock: ProductionInputs,
    xp: Any = np,
    seen: Observations | None = None,
) -> Any:
    """The expected log of each index value: q K P^hyperstability (1 + creep)^years, times q's changes so far.

    Depletion P moves geometrically through the year. `seen` stands in for the stock's own observations.
    """
    seen = stock.observations if seen is None else seen
    later = seen.state + (seen.timing > 0)
    state = log_depletion[..., seen.state] * (1 - seen.timing) + log_depletion[..., later] * seen.timing
    return index_at(values, state, seen.series, seen.state + seen.timing, seen.changed, xp)


def index_at(
    values: Mapping[str, Any], log_depletion: Any, series: Any, years: Any, changed: Any, xp: Any
) -> Any:
    """The same, from each value's own log depletion and the `years` that had gone by."""
    expected = (
        xp.log(values["q"] * column(values["K"], xp))[..., series]
        + column(values["hyperstability"], xp) * log_depletion
        + xp.log1p(column(values["creep"], xp)) * years
    )
    if "q_change" in values:
        expected = expected + (xp.log(values["q_change"])[..., None, :] * changed).sum(axis=-1)
    return expected


def index_sd(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    """The standard deviation of the log of each index value."""
    seen = stock.observations
    return xp.sqrt(values["sigma"][..., seen.series] ** 2 + seen.known_variance)
