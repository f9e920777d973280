"""Draws of a stock's biology and its stock-recruit curve."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.age.biology.recruitment import Recruitment
from assess.age.biology.schedule import Schedule
from assess.stock.operating import Array, taken


@dataclass(frozen=True)
class Population:
    """Draws of a stock's biology at age and of its stock-recruit curve.

    `a` and `b` are the curve's parameters, and `sigma` is the SD of log recruitment about it. Each is
    (draws,). Its errors may have an `autocorrelation`. `survival_sd` is the SD of the errors in the log
    numbers of older fish.
    """

    schedule: Schedule
    recruitment: Recruitment
    a: Array
    b: Array
    sigma: Array
    autocorrelation: Array | float = 0.0
    survival_sd: Array | float = 0.0

    def steady(self, F: Any) -> tuple[Any, Any, Any]:
        """Steady recruits, yearly yield and SSB, each as (draws,), under F at age shaped (draws, ages).

        All go smoothly negative past the F that collapses the stock, which suits a search for a root.
        """
        caught, spawners = self.schedule.per_recruit(F)
        recruits = self.recruitment.curve.equilibrium(spawners + 1e-100, self.a, self.b)
        return recruits, recruits * caught, recruits * spawners

    def equilibrium(self, F: Any) -> tuple[Array, Array, Array]:
        """Steady recruits, yearly yield and SSB, as from `steady`, but zero where the stock collapses."""
        recruits, caught, spawners = (np.maximum(part, 0) for part in self.steady(F))
        return recruits, caught, spawners

    def recruits(self, ssb: Array, shock: Array | float) -> Array:
        """The number of recruits from this SSB, as (draws,), given a standard normal `shock`."""
        return self.recruitment.draw(ssb, self.a, self.b, self.sigma, shock)

    def on_curve(self, ssb: Array) -> Array:
        """The number of recruits that the curve itself gives, whether it is of their mean or their median."""
        return self.recruitment.curve.recruits(ssb, self.a, self.b)

    def next_deviation(self, last: Array | float, shock: Array) -> Array:
        """Log recruitment less the curve's median, given last year's and a standard normal `shock`."""
        return self.autocorrelation * last + self.sigma * np.sqrt(1 - self.autocorrelation**2) * shock

    def take(self, draws: Any) -> Self:
        """The same population on the chosen draws, which may repeat."""
        return replace(taken(self, draws), schedule=self.schedule.take(draws))
