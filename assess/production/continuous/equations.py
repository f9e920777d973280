"""From parameters and paths to what the records should read, for numpy draws and PyMC variables alike.

`values` holds the parameters as in `production.equations`, and `data` the arrays of `ContinuousInputs`. Steps
and records are the last axis. `log_depletion` and `log_F` are at the start of each step.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.components.unreported import ERRORS, History, yearly_scatter
from assess.production.equations import column, index_at

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Pressure:
    """What fishing is in each step, apart from the random walk in F."""

    log_season: Any
    factor: Any  # F of the recorded fishery, over F without its season
    multiple: Any  # unreported catch over recorded catch, where it was given so
    weight: Any  # and otherwise that catch over K, a year

    @classmethod
    def of(cls, values: Values, data: Values, history: History, xp: Any = np) -> "Pressure":
        log_season = multiple = weight = 0.0
        factor = data["step_fished"]
        if "phi" in values:
            log_season = (xp.log(values["phi"])[..., None, :] * data["season_basis"]).sum(axis=-1)
            factor = factor * xp.exp(log_season)
        if history.periods:
            scatter = yearly_scatter(values, xp)[..., data["step_year"]] if ERRORS in values else 1.0
            multiple = scatter * history.catch(values, data["unreported_share"], xp)
            weight = scatter * history.catch(values, data["unreported_weight"], xp) / column(values["K"], xp)
        return cls(log_season, factor, multiple, weight)

    def unreported(self, log_depletion: Any, F: Any, xp: Any = np) -> Any:
        """The rate of unreported fishing, beside a recorded fishery with this `F`."""
        if isinstance(self.weight, float):
            return 0.0
        return F * self.multiple + self.weight * xp.exp(-log_depletion)


def growth(log_depletion: Any, r: Any, shape: Any, xp: Any = np) -> Any:
    """Surplus production over biomass, a year."""
    if isinstance(shape, float):
        return -r * (log_depletion if shape == 1 else (xp.exp((shape - 1) * log_depletion) - 1) / (shape - 1))
    bend = xp.where(xp.abs(shape - 1) < 1e-9, 1e-9, shape - 1)
    return -r * xp.expm1(bend * log_depletion) / bend


def drift(log_depletion: Any, total_F: Any, r: Any, shape: Any, sd: Any, xp: Any = np) -> Any:
    """The expected change in log biomass, a year."""
    return growth(log_depletion, r, shape, xp) - total_F - sd**2 / 2


def with_sds(values: Values, xp: Any = np) -> dict[str, Any]:
    """The parameters, with the SDs that follow from SPiCT's ratios."""
    completed = dict(values)
    if "index_ratio" in values:
        completed["sigma"] = values["index_ratio"] * column(values["process_sigma"], xp)
    if "catch_ratio" in values:
        completed["catch_sigma"] = values["catch_ratio"] * values["F_sigma"]
    return completed


def _sums(name: str, per_step: Any, data: Values, xp: Any) -> Any:
    parts, places = per_step[..., data[f"{name}_steps"]], data[f"{name}_record"]
    if xp is np:
        return np.add.reduceat(parts, np.flatnonzero(np.diff(places, prepend=-1)), axis=-1)
    return xp.zeros_like(data[f"{name}_factor"])[places].inc(parts)


def observations(values: Values, path: Any, F: Any, data: Values, xp: Any = np) -> dict[str, tuple[Any, Any]]:
    """The mean and SD of the log of each "catch", "effort" and "index".

    `path` has every point's log depletion.
    """
    fishing = F * data["step_length"]
    caught = _sums("catch", fishing * xp.exp(path[..., :-1]), data, xp) * column(values["K"], xp)
    by_kind = {"catch": (xp.log(caught), column(values["catch_sigma"], xp) * data["catch_factor"])}
    if "effort_q" in values:
        spent = _sums("effort", fishing, data, xp) / column(values["effort_q"], xp)
        by_kind["effort"] = xp.log(spent), column(values["effort_sigma"], xp) * data["effort_factor"]
    if "q" in values:
        by_kind["index"] = (
            log_index(values, path[..., data["index_point"]], data, xp),
            index_sd(values, data, xp),
        )
    return by_kind


def log_index(values: Values, log_depletion: Any, data: Values, xp: Any = np) -> Any:
    """The expected log of each index value, from the log depletion at its time."""
    return index_at(
        values, log_depletion, data["index_series"], data["index_elapsed"], data.get("index_changed"), xp
    )


def index_sd(values: Values, data: Values, xp: Any = np) -> Any:
    """The standard deviation of the log of each index value."""
    estimated = values["sigma"][..., data["index_series"]] * data["index_factor"]
    return xp.sqrt(estimated**2 + data["index_variance"])
