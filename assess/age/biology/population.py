"""Draws of a stock's biology and its stock-recruit curve."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.age.biology.recruitment import Recruitment
from assess.age.biology.schedule import Schedule
from assess.operating import Array


@dataclass(frozen=True)
class Population:
    """`a`, `b` and `sigma` are the curve's parameters and spread, one for each draw."""

    schedule: Schedule
    recruitment: Recruitment
    a: Array
    b: Array
    sigma: Array

    def steady(self, F: Any) -> tuple[Any, Any, Any]:
        """Recruits, yield and SSB under a lasting F at age. All go smoothly negative past collapse."""
        caught, spawners = self.schedule.per_recruit(F)
        recruits = self.recruitment.curve.equilibrium(spawners + 1e-100, self.a, self.b)
        return recruits, recruits * caught, recruits * spawners

    def equilibrium(self, F: Any) -> tuple[Array, Array, Array]:
        """Recruits, yield and SSB under a lasting F at age."""
        recruits, caught, spawners = (np.maximum(part, 0) for part in self.steady(F))
        return recruits, caught, spawners

    def recruits(self, ssb: Array, shock: Array | float) -> Array:
        return self.recruitment.draw(ssb, self.a, self.b, self.sigma, shock)

    def take(self, draws: Any) -> Self:
        schedule = self.schedule.take(draws)
        return replace(self, schedule=schedule, a=self.a[draws], b=self.b[draws], sigma=self.sigma[draws])
