"""The last year's F at age, which a VPA's catches leave open."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.age.biology.baranov import MAX_F
from assess.age.vpa.cohorts import Cohorts
from assess.operating import Array

LEAST_F = 1e-6


def _settle(update: Callable[[Array, Any], Array], start: Array, tolerance: float) -> Array:
    """Iterate each draw to its fixed point. One that finds none is NaN."""
    F, moving = start.copy(), np.arange(len(start))
    for _ in range(2000):
        before = F[moving]
        F[moving] = after = update(before, moving)
        moving = moving[(np.abs(after - before) > tolerance * after).any(axis=1)]
        if not len(moving):
            break
    F[moving] = np.nan
    return F


def scaled(pattern: Array, level: Array, fbar: slice) -> Array:
    """`pattern` with its mean over the `fbar` ages at `level`."""
    return pattern * (level / pattern[:, fbar].mean(axis=1))[:, None]


def from_recent(cohorts: Cohorts, level: Array, fbar: slice, years: int, noise: Array) -> Array:
    """With the mean selectivity of the years before, which itself depends on the answer, times `noise`."""
    caught = cohorts.catch[:, -1] > 0

    def update(F: Array, draws: Any) -> Array:
        recent = cohorts.recent(years + 1, draws)
        pattern = np.maximum(recent.back_calculate(F)[1][:, :-1].mean(axis=1), LEAST_F)
        pattern = recent.with_rule(pattern * noise[draws] * caught[draws])
        return np.sqrt(F * scaled(pattern, level[draws], fbar))  # half a step, so that it cannot cycle

    return _settle(update, level[:, None] * caught, 1e-10)


@dataclass(frozen=True)
class LaurecShepherd:
    """Catchability is the geometric mean of index × F / catch before the last year, and fixes the last F.

    Surveys of one age are weighted by the inverse variance of their log catchability. An age with no survey
    keeps its recent selectivity, relative to those that have one.
    """

    index: Array  # (years, series), for the last years of catch; every series has a last value
    ages: Any  # each series' position among the ages
    recent_years: int

    def log_catchability(self, catch: Array, F: Array) -> Array:
        """(draws, years, series), before the last year."""
        years = len(self.index)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.index[:-1] * F[:, -years:-1, self.ages] / catch[:, -years:-1, self.ages])

    def errors(self, catch: Array, F: Array, rng: np.random.Generator, draws: int) -> Array:
        """Errors of the last year's log F from each series, given one tuned VPA.

        They are Student-t, as for a new value beside an estimated mean and variance. Being random blends of
        whole past years, they are correlated among ages as the residuals were.
        """
        log_q = self.log_catchability(catch, F)[0]
        residuals, n = np.nan_to_num(log_q - np.nanmean(log_q, axis=0)), np.isfinite(log_q).sum(axis=0)
        from scipy.stats import chi2

        blend = rng.standard_normal((draws, len(residuals))) @ residuals
        return blend * np.sqrt((1 + 1 / n) / chi2.ppf(rng.random((draws, 1)), n - 1))

    def last_F(self, cohorts: Cohorts, start: Array, errors: Array, noise: Array, tolerance: float) -> Array:
        """The tuned F at age in the last year, as (draws, ages). It is NaN where tuning never settles."""
        member = np.eye(cohorts.catch.shape[-1])[self.ages]  # (series, ages)
        tuned, caught = member.any(axis=0), cohorts.catch[:, -1] > 0

        def update(F: Array, draws: Any) -> Array:
            recent = cohorts.recent(max(len(self.index), self.recent_years + 1), draws)
            past = recent.back_calculate(F)[1]
            log_q = self.log_catchability(recent.catch, past)
            log_F = np.nanmean(log_q, axis=1) + np.log(recent.catch[:, -1, self.ages] / self.index[-1])
            weight = 1 / (np.nanvar(log_q, axis=1, ddof=1) + 1e-12)
            total = np.where(tuned, weight @ member, 1.0)
            measured = np.exp((weight * (log_F + errors[draws])) @ member / total)
            usual = past[:, -self.recent_years - 1 : -1].mean(axis=1)
            level = measured[:, tuned].sum(axis=1) / usual[:, tuned].sum(axis=1)
            found = np.where(tuned, measured, usual * level[:, None] * noise[draws])
            return recent.with_rule(np.clip(found, LEAST_F, MAX_F) * caught[draws])

        return _settle(update, start * caught, tolerance)
