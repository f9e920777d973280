"""Surveys made in the year after the last catch, which count a VPA's survivors and its newest recruits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.age.biology.baranov import mean_survival
from assess.stock.operating import Array


@dataclass(frozen=True)
class NextYear:
    """Series of numbers at one age, each with a value in the year after the last catch.

    Until the survey, that year's fish are taken to die as those of the same age did the year before.
    """

    index: Array  # (years, series), ending in that year
    ages: Any  # each series' position among the ages
    timing: Array

    def log_catchability(self, numbers: Array, Z: Array) -> Array:
        """(draws, years, series), from a VPA's numbers and mortality as (draws, catch years, ages)."""
        years = len(self.index) - 1
        alive = numbers[:, -years:, self.ages] * np.exp(-self.timing * Z[:, -years:, self.ages])
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.index[:-1] / alive)

    def log_numbers(self, log_q: Array, Z: Array) -> Array:
        """What each series says of its age's log numbers at the start of that year, as (draws, series)."""
        return np.log(self.index[-1]) - np.nanmean(log_q, axis=1) + self.timing * Z[:, -1, self.ages]

    def last_log_F(self, numbers: Array, F: Array, M: Array, errors: Array) -> tuple[Array, Array]:
        """For each series, the last log F of the age before that leaves the fish seen, and its precision.

        This is one step of Newton's method from the VPA's own F, which tuning repeats.
        """
        Z, before = F + M, self.ages - 1
        log_q, last_F, last_Z = self.log_catchability(numbers, Z), F[:, -1, before], Z[:, -1, before]
        excess = np.log(numbers[:, -1, before]) - last_Z - self.log_numbers(log_q, Z) + errors
        # For the same catch, log survivors fall this many times as fast as log F rises.
        slope = 1 + last_F * (1 / mean_survival(last_Z) - 1) / last_Z
        return np.log(last_F) + excess / slope, slope**2 / (np.nanvar(log_q, axis=1, ddof=1) + 1e-12)

    def year_class(self, numbers: Array, Z: Array, age: int, curve: Array, sd: Array) -> tuple[Array, Array]:
        """The mean and SD of log numbers at one `age` in that year, which no catch has shown.

        The stock-recruit curve's log median and `sd` are weighed against each survey by their precision.
        """
        log_q, chosen = self.log_catchability(numbers, Z), self.ages == age
        variance = np.nanvar(log_q, axis=1, ddof=1) * (1 + 1 / np.isfinite(log_q).sum(axis=1)) + 1e-12
        weight = sd[:, None] ** 2 / variance[:, chosen]  # beside the curve's, which is one
        total = 1 + weight.sum(axis=1)
        seen = self.log_numbers(log_q, Z)[:, chosen]
        return (curve + (weight * seen).sum(axis=1)) / total, sd / np.sqrt(total)
