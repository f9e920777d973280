"""Unreported catch by year, from its level in each period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assess.errors import InputError
from assess.labels import Label
from assess.notes import Note
from assess.stock.operating import Array, Fleet
from assess.study.priors import Prior
from assess.study.schema import Study
from assess.study.unreported import lineage

FUTURE_YEARS = 101  # of scatter, which then repeats
ERRORS = "unreported_error"  # the model's standard normal variable behind each year's scatter


def _scatter(sd: Any, errors: Any, xp: Any = np) -> Any:
    """Lognormal, with a mean of one, so that the trend stays the expected catch."""
    return xp.exp(sd * errors - sd**2 / 2)


def yearly_scatter(values: Mapping[str, Any], xp: Any = np) -> Any:
    """Each year's unreported catch over its trend, from `unreported_sd` and ERRORS."""
    sd = values["unreported_sd"]
    return _scatter(sd if isinstance(sd, float) else xp.expand_dims(sd, -1), values[ERRORS], xp)


def errors_behind(scatter: Array, sd: Array) -> Array:
    """The reverse of `yearly_scatter`. A year with no such catch gives zero."""
    return np.nan_to_num(np.log(scatter) / sd[..., None] + sd[..., None] / 2)


@dataclass(frozen=True)
class History:
    """Constant within a period, linear between periods, and flat beyond the first and last."""

    periods: tuple[str, ...]
    names: tuple[str, ...]  # of each period's parameter: `unreported[peak]` or `multiple[peak]`
    priors: dict[str, Prior]  # by those names
    weights: Array  # (years, periods); each row sums to one
    lineage: Array  # (periods, periods): 1 where a period's level has that period's parameter as a factor
    of_reported: Array  # (periods,): 1 where the level is a multiple of the reported catch

    @classmethod
    def of(cls, study: Study, years: Array) -> "History":
        """The history that a study's [unreported] section gives over these catch years."""
        periods = study.unreported
        ends = [year for period in periods.values() for year in (period.first, period.last)]
        weights = np.zeros((len(years), len(periods)))
        for column, chosen in enumerate(np.eye(len(periods))):
            weights[:, column] = np.interp(years, ends, chosen.repeat(2))
        lines = [lineage(name, periods) for name in periods]
        priors: dict[str, Prior] = {
            Label("unreported" if p.catch else "multiple", "period", name): p.prior
            for name, p in periods.items()
        }
        return cls(
            tuple(periods),
            tuple(priors),
            priors,
            weights,
            np.array([[name in line for name in periods] for line in lines], float).reshape(
                len(lines), len(lines)
            ),
            np.array([periods[line[-1]].catch is None for line in lines], float),
        )

    @property
    def follows_catch(self) -> bool:
        """Whether the latest level is a multiple of the reported catch."""
        return bool(self.periods and self.of_reported[-1])

    def levels(self, values: Mapping[str, Any]) -> list[Any]:
        """Each period's level, in tonnes or as a multiple of reported catch. Takes arrays or tensors."""
        levels = []
        for factors in self.lineage:
            level = 1.0
            for place in np.flatnonzero(factors):
                level = level * values[self.names[place]]
            levels.append(level)
        return levels

    def catch(self, values: Mapping[str, Any], design: Any, xp: Any = np, *, column: bool = True) -> Any:
        """Unreported catch by year, from the matrix that `design` gives. Years are the last axis.

        Draws get an axis to meet the years, unless `column` is false because they have one already.
        """
        total = 0.0
        for place, level in enumerate(self.levels(values)):
            total = (
                total + (xp.expand_dims(level, -1) if column and np.ndim(level) else level) * design[:, place]
            )
        return total

    def design(self, reported: Array) -> Array:
        """(years, periods): yearly unreported catch is this times the levels."""
        return self.weights * np.where(self.of_reported, reported[:, None], 1.0)

    def carried(
        self, fleet: Fleet, part: Array | float, values: Mapping[str, Any], yearly: Array, seed: int
    ) -> Fleet:
        """A fleet that takes this `part` of unreported catch, with what projections need of that history.

        `yearly` is unreported catch as (draws, catch years). Its peak is the year with the highest median.
        """
        ones, scatter = np.ones(len(yearly)), None
        multiple = self.levels(values)[-1] if self.follows_catch else np.nan
        if np.any(sd := values.get("unreported_sd", 0.0)):
            errors = np.random.default_rng([seed, *b"scatter"]).standard_normal((len(ones), FUTURE_YEARS))
            scatter = _scatter((sd * ones)[:, None], errors)
        peak = yearly[:, np.nanargmax(np.median(yearly, axis=0))]
        return replace(fleet, multiple=part * multiple * ones, peak=part * peak, scatter=scatter)


def check_years(study: Study, first: int, last: int) -> None:
    """Refuse a period that the catch years never feel, which is most likely a slip in typing."""
    problems = [
        Note(
            "sampling.period_outside",
            key=f"unreported.{name}",
            source=study.source,
            years=[period.first, period.last],
            fished=[first, last],
        )
        for name, period in study.unreported.items()
        if period.last < first or period.first > last
    ]
    if problems:
        raise InputError(*problems)
