"""Numbers at age from recruitment and mortality. Cohorts are sums along diagonals, so there is no loop."""

from collections.abc import Callable
from typing import Any

import numpy as np


class CohortTable:
    """Follows every cohort through a table of years and ages.

    `lift` turns the arrays that depend on the number of years into tensors, where `xp` is `pytensor.tensor`.
    """

    def __init__(
        self, years: int, ages: int, plus_group: bool, xp: Any = np, lift: Callable[[Any], Any] = np.asarray
    ) -> None:
        self.ages, self.plus_group, self.xp = ages, plus_group, xp
        year, age = np.indices((years, ages))
        # Row c holds cohort c's mortality at each age; before the first year and after the last it has none.
        lived = np.arange(years + ages - 1)[:, None] - (ages - 1) + np.arange(ages)
        self._inside = lift(1.0 * ((lived >= 0) & (lived < years)))
        self._by_cohort = lift((lived.clip(0, years - 1) * ages + np.arange(ages)).ravel())
        self._by_year = lift(((year - age + ages - 1) * ages + age).ravel())
        self._middle = lift(years // 2)

    def log_numbers(self, log_recruits: Any, log_first: Any, Z: Any) -> Any:
        """(years, ages), from each year's recruits, the first year's older fish, and Z as (years, ages)."""
        xp = self.xp
        suffered = Z.ravel()[self._by_cohort].reshape((-1, self.ages)) * self._inside
        so_far = xp.cumsum(suffered, axis=1) - suffered
        born = xp.concatenate([log_first[::-1], log_recruits])
        log_numbers = (born[:, None] - so_far).ravel()[self._by_year].reshape((-1, self.ages))
        if not self.plus_group:
            return log_numbers
        # The plus group is every earlier entrant, less what has died since.
        died = xp.cumsum(Z[:, -1]) - Z[:, -1]
        died = died - died[self._middle]
        pooled = xp.log(xp.cumsum(xp.exp(log_numbers[:, -1] + died))) - died
        return xp.concatenate([log_numbers[:, :-1], pooled[:, None]], axis=1)


def with_errors(Z: Any, errors: Any, xp: Any = np) -> Any:
    """The mortality that cohorts suffer, given the errors in next year's log numbers of older fish.

    The plus group's error falls on both the ages that make it up. Z has a row for the year after the errors.
    """
    gained = xp.concatenate([errors, errors[..., -1:]], axis=-1)
    return Z - xp.concatenate([gained, 0 * gained[..., -1:, :]], axis=-2)


def log_survivors(log_numbers: Any, Z: Any, plus_group: bool, xp: Any = np) -> Any:
    """Next year's log numbers at each age but the first, with no error. Ages are on the last axis."""
    left = log_numbers - Z
    if not plus_group:
        return left[..., :-1]
    return xp.concatenate([left[..., :-2], xp.logaddexp(left[..., -2:-1], left[..., -1:])], axis=-1)
