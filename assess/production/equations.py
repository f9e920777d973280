"""From parameters to removals and expected indices, for numpy draws and PyMC variables alike.

`values` holds each parameter by its name in summary.csv. Years and observations are the last axis.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assess.production.inputs import Observations, ProductionInputs

# JABBA's floor under expected depletion, its soft bounds, and the weight of straying outside them.
FLOOR = 0.001
LEAST_DEPLETION, MOST_DEPLETION, MOST_PROCESS_SIGMA, MOST_SIGMA = 0.02, 1.3, 0.2, 1.0
STIFFNESS = 500.0


def soft_bounds(log_depletion: Any, process_sigma: Any, sigmas: list[Any], xp: Any = np) -> Any:
    """What JABBA adds to the log density."""
    outside = log_depletion - xp.clip(log_depletion, np.log(LEAST_DEPLETION), np.log(MOST_DEPLETION))
    total = (outside**2).sum(axis=-1)
    for ratio in (process_sigma / MOST_PROCESS_SIGMA, *(sigma / MOST_SIGMA for sigma in sigmas)):
        total = total + xp.log(xp.maximum(ratio, 1.0)) ** 2
    return -STIFFNESS * total


def column(value: Any, xp: Any = np) -> Any:
    """One value a draw, ready to meet an axis of years."""
    return value if isinstance(value, float) else xp.expand_dims(value, -1)


def unreported(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    """Its trend, times any yearly deviations, which leave the mean on the trend."""
    design = stock.history.design(stock.reported)
    total = 0.0 * stock.reported
    for place, level in enumerate(stock.history.levels(values)):
        total = column(level, xp) * design[:, place] + total
    if "unreported_error" in values:
        sd = column(values["unreported_sd"], xp)
        total = total * xp.exp(sd * values["unreported_error"] - sd**2 / 2)
    return total


def recording(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    """True catch over recorded catch."""
    return xp.exp(stock.options.catch_sd * values["catch_error"]) if "catch_error" in values else 1.0


def removals(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    return unreported(values, stock, xp) + recording(values, stock, xp) * stock.recorded


def _by_series(
    values: Mapping[str, Any], stem: str, stock: ProductionInputs, seen: Observations, xp: Any
) -> Any:
    return xp.stack([values[f"{stem}[{name}]"] for name in stock.series], axis=-1)[..., seen.series]


def log_index(
    values: Mapping[str, Any],
    log_depletion: Any,
    stock: ProductionInputs,
    xp: Any = np,
    seen: Observations | None = None,
) -> Any:
    """The expected log of q K P^hyperstability (1 + creep)^years, with P geometric through the year."""
    seen = stock.observations if seen is None else seen
    later = seen.state + (seen.timing > 0)
    state = log_depletion[..., seen.state] * (1 - seen.timing) + log_depletion[..., later] * seen.timing
    return (
        xp.log(_by_series(values, "q", stock, seen, xp) * column(values["K"], xp))
        + column(values["hyperstability"], xp) * state
        + xp.log1p(column(values["creep"], xp)) * (seen.state + seen.timing)
    )


def index_sd(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np) -> Any:
    seen = stock.observations
    return xp.sqrt(_by_series(values, "sigma", stock, seen, xp) ** 2 + seen.known_variance)
