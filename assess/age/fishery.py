"""Draws of the fleets that fish an age-structured stock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.age.curves import retained
from assess.age.schedule import Schedule
from assess.errors import InputError
from assess.operating import Array, Role, shares_of


@dataclass(frozen=True)
class Gear:
    """A fleet's F at age for a rate of one, as (draws, ages), with its size limit and without."""

    role: Role
    selectivity: Array
    unlimited: Array


@dataclass(frozen=True)
class Fishery:
    """The stock's F is its mean over the `fbar` ages or, with none, the sum of fully selected F."""

    gears: Mapping[str, Gear]
    rates: Mapping[str, Array]  # in the last year
    fbar: slice | None

    @classmethod
    def of(cls, gears: Mapping[str, Gear], rates: Mapping[str, Array], fbar: slice | None) -> Self:
        """With each fleet's rate restated as its part of the stock's F."""
        if fbar is None:
            return cls(gears, rates, None)
        restated, parts = {}, {}
        for name, gear in gears.items():
            mean = gear.selectivity[:, fbar].mean(axis=1, keepdims=True)
            mean = np.maximum(mean, 1e-9)
            restated[name] = Gear(gear.role, gear.selectivity / mean, gear.unlimited / mean)
            parts[name] = rates[name] * mean[:, 0]
        return cls(restated, parts, fbar)

    def selectivity(self, fleet: str, schedule: Schedule, size_limit: float | None = None) -> Array:
        """A size limit takes the place of the fleet's own, and the fish under it go back alive."""
        if size_limit is None:
            return self.gears[fleet].selectivity
        if schedule.length is None:
            raise InputError("A size limit needs the length at each age. Give L_inf and k under [biology].")
        return self.gears[fleet].unlimited * retained(schedule.length, size_limit, schedule.length_cv)

    def total_rate(self, F: Array, rates: Mapping[str, Array]) -> Array:
        return np.sum(list(rates.values()), axis=0) if self.fbar is None else F[:, self.fbar].mean(axis=1)

    @property
    def rate(self) -> Array:
        return np.sum(list(self.rates.values()), axis=0)

    def pattern(self, schedule: Schedule, size_limit: float | None = None) -> Array:
        """F at age for one unit of the fleets' summed rates, in last year's mix, or evenly if none fished."""
        mix = zip(self.rates, shares_of(list(self.rates.values())), strict=True)
        return np.sum(
            [share[:, None] * self.selectivity(n, schedule, size_limit) for n, share in mix], axis=0
        )

    def take(self, draws: Any) -> Self:
        gears = {
            name: Gear(g.role, g.selectivity[draws], g.unlimited[draws]) for name, g in self.gears.items()
        }
        return replace(self, gears=gears, rates={name: rate[draws] for name, rate in self.rates.items()})
