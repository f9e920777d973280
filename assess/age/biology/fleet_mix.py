"""Draws of the fleets that fish an age-structured stock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.age.biology.curves import retained
from assess.age.biology.schedule import Schedule
from assess.errors import InputError
from assess.notes import Note
from assess.stock.operating import Array, Role, shares_of


@dataclass(frozen=True)
class Gear:
    """A fleet's F at age for a rate of one, as (draws, ages), with its size limit and without.

    If it has discards, `landed` is the share of its catch at each age that it lands.
    """

    role: Role
    selectivity: Array
    unlimited: Array
    landed: Array | None = None


@dataclass(frozen=True)
class FleetMix:
    """The fleets that fish a stock: each one's selectivity, and its yearly fishing rate as (draws,).

    The stock's F is the mean F over the `fbar` ages. With no such ages it is the sum of the fleets' fully
    selected F.
    """

    gears: Mapping[str, Gear]
    rates: Mapping[str, Array]  # in the last year
    fbar: slice | None
    usual: Mapping[str, Array]  # the rates' proportions, for when none fished
    release_mortality: float = 0.0  # of the fish that a new size limit sends back

    @classmethod
    def of(
        cls,
        gears: Mapping[str, Gear],
        rates: Mapping[str, Array],
        fbar: slice | None,
        usual: Mapping[str, Array] | None = None,
    ) -> Self:
        """Build the mix from fully selected rates, restating each as the fleet's part of the stock's F.

        Selectivities are rescaled to match, so F at age does not change.
        """
        restated, parts, mix = {}, {}, {}
        for name, gear in gears.items():
            mean = np.ones((len(gear.selectivity), 1))
            if fbar is not None:
                mean = np.maximum(gear.selectivity[:, fbar].mean(axis=1, keepdims=True), 1e-9)
            restated[name] = replace(
                gear, selectivity=gear.selectivity / mean, unlimited=gear.unlimited / mean
            )
            parts[name] = rates[name] * mean[:, 0]
            mix[name] = usual[name] * mean[:, 0] if usual else np.ones(len(mean))
        return cls(restated, parts, fbar, mix)

    def selectivity(self, fleet: str, schedule: Schedule, size_limit: Any = None) -> Array:
        """The F at age of a fleet's landings for a rate of one, as (draws, ages).

        A `size_limit`, in centimetres, takes the place of the fleet's own. It may have a value for each draw,
        with NaN for the fleet's own.
        """
        if size_limit is None:
            return self.gears[fleet].selectivity
        if schedule.length is None:
            raise InputError(Note("age_models.size_limit_needs_lengths", key="biology.L_inf"))
        gear, limit = self.gears[fleet], np.asarray(size_limit)[..., None]
        kept = gear.unlimited * retained(schedule.length, limit, schedule.length_cv)
        return np.where(np.isnan(limit), gear.selectivity, kept) if limit.ndim > 1 else kept

    def wasted(self, fleet: str, landed: Array) -> Array:
        """The F at age, for a rate of one, of the fish that die after a new size limit sends them back.

        Fish that go back under the fleet's own limit are left out, since the fit did not count them either.
        """
        return self.release_mortality * np.maximum(self.gears[fleet].selectivity - landed, 0.0)

    def total_rate(self, F: Array, rates: Mapping[str, Array]) -> Array:
        """The stock's F, as (draws,), from the total F at age, as (draws, ages), and the fleets' rates."""
        return np.sum(list(rates.values()), axis=0) if self.fbar is None else F[:, self.fbar].mean(axis=1)

    @property
    def rate(self) -> Array:
        """The stock's F in the last year, which is the sum of the fleets' rates, as (draws,)."""
        return np.sum(list(self.rates.values()), axis=0)

    def pattern(self, schedule: Schedule, size_limit: float | None = None) -> Array:
        """F at age, as (draws, ages), when the fleets' rates add up to one.

        The fleets fish in last year's proportions, or in their usual ones if none fished then.
        """
        return self._mixed({name: self.selectivity(name, schedule, size_limit) for name in self.rates})

    def waste(self, schedule: Schedule, size_limit: float | None) -> Array:
        """The F at age of released fish that die, on the scale of `pattern`."""
        return self._mixed({n: self.wasted(n, self.selectivity(n, schedule, size_limit)) for n in self.rates})

    def _mixed(self, patterns: Mapping[str, Array]) -> Array:
        mix = zip(self.rates, shares_of(list(self.rates.values()), list(self.usual.values())), strict=True)
        return np.sum([share[:, None] * patterns[name] for name, share in mix], axis=0)

    def take(self, draws: Any) -> Self:
        """The same fleets on the chosen draws, which may repeat."""
        gears = {
            name: replace(g, selectivity=g.selectivity[draws], unlimited=g.unlimited[draws])
            for name, g in self.gears.items()
        }
        rates, usual = ({name: x[draws] for name, x in each.items()} for each in (self.rates, self.usual))
        return replace(self, gears=gears, rates=rates, usual=usual)
