"""The last year's F at age, which a VPA's catches leave open."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assess.age import surveys
from assess.age.biology.baranov import MAX_F, mean_survival
from assess.age.biology.schedule import Schedule
from assess.age.vpa.cohorts import Cohorts
from assess.age.vpa.next_year import NextYear
from assess.stock.operating import Array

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


def _new_errors(log_q: Array, rng: np.random.Generator, draws: int) -> Array:
    """Errors of one more year's values, as (draws, series), from log catchability as (years, series).

    They are Student-t, as for a new value beside an estimated mean and variance. Being random blends of
    whole past years, they are correlated among ages as the residuals were.
    """
    from scipy.stats import chi2

    residuals, n = np.nan_to_num(log_q - np.nanmean(log_q, axis=0)), np.isfinite(log_q).sum(axis=0)
    blend = rng.standard_normal((draws, len(residuals))) @ residuals
    return blend * np.sqrt((1 + 1 / n) / chi2.ppf(rng.random((draws, 1)), n - 1))


@dataclass(frozen=True)
class Pooled:
    """The series that add up several ages, at their own time of year."""

    series: Any  # their positions among those that tune
    design: Array  # from `surveys.design`
    timing: Array
    biology: Schedule  # with its weights as (years, ages), for the years of the index
    fbar: slice

    def by_age(self, catch: Array, F: Array, M: Array) -> Array:
        """Each age's part of each series, as (draws, years, series, ages). An age with no catch has none."""
        Z, years = (F + M)[:, :, None], F.shape[1]
        numbers = np.where(catch > 0, catch / (F * mean_survival(F + M)), 0.0)[:, :, None]
        recent = {name: getattr(self.biology, name)[-years:] for name in ("stock_weight", "catch_weight")}
        weights = surveys.weights(replace(self.biology, **recent), F, self.fbar)
        per_fish = surveys.per_fish(self.design, *(weight[:, :, None] for weight in weights))
        return numbers * np.exp(-self.timing[:, None] * Z) * per_fish


@dataclass(frozen=True)
class LaurecShepherd:
    """Catchability is the geometric mean of index × F / catch before the last year, and fixes the last F.

    Surveys of one age are weighted by the inverse variance of their log catchability. An age with no survey
    keeps its recent selectivity, relative to those that have one. A series of several ages, such as a
    biomass, sets the level of their recent selectivity, and its weight is shared among them. A survey in
    the year after counts the `survivors` of the age before, and joins that age's mean.
    """

    index: Array  # (years, series), for the last years of catch; every series has a last value
    ages: Any  # each series' position among the ages, which is not used for a pooled one
    recent_years: int
    pooled: Pooled | None = None
    survivors: NextYear | None = None  # over the same years as `index`, and one more

    def abundance(self, catch: Array, F: Array, M: Array) -> Array:
        """What each series is in proportion to, as (draws, years, series)."""
        years = len(self.index)
        catch, F, M = catch[:, -years:], F[:, -years:], M[:, -years:]
        with np.errstate(divide="ignore", invalid="ignore"):
            mean_numbers = (catch / F)[..., self.ages]
            if self.pooled:
                mean_numbers[..., self.pooled.series] = self.pooled.by_age(catch, F, M).sum(axis=-1)
        return mean_numbers

    def log_catchability(self, abundance: Array) -> Array:
        """(draws, years, series), before the last year."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.index[:-1] / abundance[:, :-1])

    def errors(
        self, catch: Array, numbers: Array, F: Array, M: Array, rng: np.random.Generator, draws: int
    ) -> Array:
        """Errors of the series' last values, and then of any in the year after, given one tuned VPA."""
        parts = [self.log_catchability(self.abundance(catch, F, M))]
        parts += [self.survivors.log_catchability(numbers, F + M)] if self.survivors else []
        return np.hstack([_new_errors(log_q[0], rng, draws) for log_q in parts])

    def last_F(self, cohorts: Cohorts, start: Array, errors: Array, noise: Array, tolerance: float) -> Array:
        """The tuned F at age in the last year, as (draws, ages). It is NaN where tuning never settles."""
        member = np.eye(cohorts.catch.shape[-1])[self.ages]  # (series, ages)
        if self.pooled:
            member[self.pooled.series] = 0.0
        caught = cohorts.catch[:, -1] > 0
        later = len(self.survivors.ages) if self.survivors else 0
        errors = np.broadcast_to(errors, (len(errors), len(self.ages) + later))
        errors, later_errors = np.split(errors, [len(self.ages)], axis=1)

        def update(F: Array, draws: Any) -> Array:
            recent = cohorts.recent(max(len(self.index), self.recent_years + 1), draws)
            numbers, past = recent.back_calculate(F)
            abundance = self.abundance(recent.catch, past, recent.M)
            log_q = self.log_catchability(abundance)
            log_F = np.nanmean(log_q, axis=1) + np.log(recent.catch[:, -1, self.ages] / self.index[-1])
            weight = 1 / (np.nanvar(log_q, axis=1, ddof=1) + 1e-12)
            usual = past[:, -self.recent_years - 1 : -1].mean(axis=1)
            total, weighted = weight @ member, (weight * (log_F + errors[draws])) @ member
            if pooled := self.pooled:
                members, pattern = pooled.series, np.maximum(usual * noise[draws], LEAST_F)[:, None]
                parts = pooled.by_age(recent.catch[:, -1:], past[:, -1:], recent.M[:, -1:])[:, 0]
                parts = parts / parts.sum(axis=-1, keepdims=True)
                # Numbers are about catch over F, so F rises by as much as the stock exceeds what was seen.
                excess = np.nanmean(log_q, axis=1) + np.log(abundance[:, -1] / self.index[-1]) + errors[draws]
                level = (parts * np.log(np.maximum(F, LEAST_F)[:, None] / pattern)).sum(axis=-1) + excess[
                    :, members
                ]
                shared = weight[:, members, None] * parts
                total = total + shared.sum(axis=1)
                weighted = weighted + (shared * (np.log(pattern) + level[..., None])).sum(axis=1)
            if survivors := self.survivors:
                log_F, weight = survivors.last_log_F(numbers, past, recent.M, later_errors[draws])
                before = np.eye(F.shape[1])[survivors.ages - 1]
                total, weighted = total + weight @ before, weighted + (weight * log_F) @ before
            tuned = total > 0
            measured = np.exp(weighted / np.where(tuned, total, 1.0))
            level = (measured * tuned).sum(axis=1) / (usual * tuned).sum(axis=1)
            updated = np.where(tuned, measured, usual * level[:, None] * noise[draws])
            return recent.with_rule(np.clip(updated, LEAST_F, MAX_F) * caught[draws])

        return _settle(update, start * caught, tolerance)
