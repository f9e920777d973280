"""A surplus-production stock, ready to project."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.errors import InputError
from assess.notes import Note
from assess.production import dynamics
from assess.production.effort import FishingPower
from assess.stock.future import GROWTH, Noise
from assess.stock.operating import (
    Array,
    Fishing,
    Fleet,
    Harvest,
    OperatingModel,
    ReferencePoints,
    State,
    taken,
)

CATCHABLE = 0.99  # of a year's biomass and production; no fleet finds the last fish


class ProductionOperatingModel(OperatingModel):
    """The state is biomass. Each number but `year` has one value, or one for each draw.

    The reference points are those of the curve, unless `reference` gives others. They never move the stock.
    """

    max_rate: Array
    productivity = 1.0

    def __init__(
        self,
        year: int,
        biomass: Array,
        r: Array | float,
        K: Array | float,
        fleets: Mapping[str, Fleet],
        *,
        shape: Array | float = dynamics.SCHAEFER,
        process_sigma: Array | float = 0.0,
        parameters: Mapping[str, Array] | None = None,
        power: FishingPower | None = None,
        reference: ReferencePoints | None = None,
    ) -> None:
        self.year, self.fleets, self.power = year, fleets, power or FishingPower()
        self._biomass, self.r, self.K, shapes, self.process_sigma = np.broadcast_arrays(
            *(np.asarray(value, float) for value in (biomass, r, K, shape, process_sigma))
        )
        self.shape: Array | float = float(shapes[0]) if np.ptp(shapes) == 0 else shapes
        self.parameters = {"r": self.r, "K": self.K} if parameters is None else parameters
        curve = ReferencePoints(self.K, **dynamics.reference_points(self.r, self.K, self.shape))
        self.reference = reference or curve
        self.max_rate = np.maximum(1.0, 2 * curve.FMSY)

    def start(self) -> State:
        return self._biomass

    def biomass(self, state: State) -> Array:
        return state

    def catchability(self, biomass: Array, ahead: float) -> Array | float:
        return self.power.at(biomass, ahead)

    def steady_catchability(self, effort: Array, rate: Array) -> Array | float:
        return self.power.steady(effort, rate, self.r, self.K, self.shape)

    def step(self, state: State, fishing: Mapping[str, Fishing], noise: Noise) -> tuple[State, Harvest]:
        r = self.r if self.productivity == 1 else self.r * np.where(state < self.K, self.productivity, 1.0)
        grown = self.K * np.maximum(dynamics.advance(state / self.K, r, self.shape, 0.0), 0.0)
        sought = {
            name: plan.rate * state if plan.catch is None else np.minimum(plan.catch, plan.max_rate * state)
            for name, plan in self._plans(fishing).items()
        }
        total = sum(sought.values(), 0 * state)
        removed = np.minimum(total, CATCHABLE * grown)
        met = np.divide(removed, total, out=np.ones_like(state), where=total > 0)
        catch = {name: wanted * met for name, wanted in sought.items()}
        shock = noise.normal(GROWTH)[:, 0]
        # A stock that has all but gone keeps a trace, so that fishing rates stay defined.
        after = np.maximum((grown - removed) * np.exp(self.process_sigma * shock), 1e-100 * self.K)
        return after, Harvest(catch, {name: catch[name] / state for name in catch}, removed / state)

    def equilibrium(self, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        rates = {name: plan.rate + 0 * self.K for name, plan in self._plans(fishing).items()}
        total = sum(rates.values(), 0 * self.K)
        biomass = self.K * dynamics.equilibrium(total, self.r, self.shape)
        return biomass, Harvest({name: rate * biomass for name, rate in rates.items()}, rates, total)

    def settled(self, fishing: Mapping[str, Fishing]) -> Self:
        later = copy(self)
        later._biomass = np.maximum(self.equilibrium(fishing)[0], 1e-100 * self.K)
        later.power = replace(self.power, elapsed=np.inf)
        return later

    def less_productive(self, factor: float) -> Self:
        poorer = copy(self)
        poorer.productivity = factor
        return poorer

    def creeping(self, years: int) -> Self:
        longer = copy(self)
        longer.power = replace(self.power, years=years)
        return longer

    def take(self, draws: NDArray[np.intp]) -> Self:
        chosen = copy(self)
        chosen._biomass, chosen.r, chosen.K = self._biomass[draws], self.r[draws], self.K[draws]
        chosen.shape = self.shape if isinstance(self.shape, float) else self.shape[draws]
        chosen.process_sigma, chosen.max_rate = self.process_sigma[draws], self.max_rate[draws]
        chosen.fleets = {name: fleet.take(draws) for name, fleet in self.fleets.items()}
        chosen.parameters = {name: values[draws] for name, values in self.parameters.items()}
        chosen.power, chosen.reference = taken(self.power, draws), taken(self.reference, draws)
        return chosen

    def _plans(self, fishing: Mapping[str, Fishing]) -> dict[str, Fishing]:
        for name, plan in fishing.items():
            if plan.size_limit is not None:
                raise InputError(Note("production.size_limit", name=name))
        return {name: fishing.get(name, Fishing()) for name in self.fleets}
