"""The operating model that every age-structured fit yields."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from assess.age.biology.baranov import MAX_F, mean_survival, rates_for_catches, survivors
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.population import Population
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.future import GROWTH, Noise
from assess.stock.operating import Array, Fishing, Fleet, Harvest, OperatingModel, ReferencePoints, Role


@dataclass(frozen=True)
class State:
    """The start of a year."""

    numbers: Array  # (draws, ages)
    spawned: tuple[Array, ...]  # past years' SSB whose young have yet to recruit, oldest first
    last_F: Array  # at age; it stands in for this year's in the fishing that precedes spawning
    deviation: Array | float = 0.0  # of the log of this year's recruits from the curve


@dataclass
class AgeOperatingModel(OperatingModel):
    """Draws of numbers at age, fished by Baranov's equation. Biomass is spawning biomass."""

    year: int
    stock: Population
    fishery: FleetMix
    state: State
    fleets: Mapping[str, Fleet]
    reference: ReferencePoints
    parameters: Mapping[str, Array]
    reported_roles: tuple[Role, ...] = ("managed",)
    productivity: float = 1.0

    def __post_init__(self) -> None:
        self.max_rate = MAX_F
        self.ages = tuple(int(age) for age in self.stock.schedule.ages)

    def start(self) -> State:
        return self.state

    def biomass(self, state: State) -> Array:
        return self._spawners(state.numbers, state.last_F)

    def biomass_between(self, before: State, after: State) -> Array:
        return self._spawners(before.numbers, after.last_F)

    def step(self, state: State, fishing: Mapping[str, Fishing], noise: Noise) -> tuple[State, Harvest]:
        schedule = self.stock.schedule
        patterns, wasted, rates = self._plans(fishing)
        biomass = state.numbers * schedule.catch_weight
        if quotas := [name for name, plan in fishing.items() if plan.catch is not None]:
            by_rate = self._mortality(patterns, {n: rate for n, rate in rates.items() if n not in quotas})
            catches = np.stack([self._each_draw(fishing[name].catch) for name in quotas], axis=1)
            catches = np.minimum(catches, 2 * biomass.sum(axis=1, keepdims=True))  # a quota may be infinite
            selectivity = np.stack([patterns[name] for name in quotas], axis=1)
            most = np.stack([self._each_draw(fishing[name].max_rate) for name in quotas], axis=1)
            usual_Z = schedule.natural_mortality + state.last_F
            # Released fish die in proportion to rates that are themselves being sought.
            for _ in range(200):
                waste = self._mortality(wasted, rates)
                other_Z = schedule.natural_mortality + by_rate + waste + 0 * biomass
                solved = rates_for_catches(catches, selectivity, biomass, other_Z, most, usual_Z)
                rates |= dict(zip(quotas, solved.T, strict=True))
                if not wasted or np.allclose(self._mortality(wasted, rates), waste, rtol=1e-9, atol=1e-12):
                    break
        F = self._total(patterns, wasted, rates)
        Z = schedule.natural_mortality + F
        survival = np.exp(-Z)  # the costliest part of a year, so it serves the catch too
        numbers = survivors(state.numbers, survival, schedule.plus_group)
        if np.any(self.stock.survival_sd):
            errors = np.reshape(self.stock.survival_sd, (-1, 1)) * noise.normal(
                "survival", len(self.ages) - 1
            )
            numbers[:, 1:] *= np.exp(errors)
        # Fish that recruit at age 0 are spawned in their own year.
        spawners = self._spawners(state.numbers if self.ages[0] else numbers, F)
        parents, *waiting = *state.spawned, spawners
        deviation = self.stock.next_deviation(state.deviation, noise.normal(GROWTH)[:, 0])
        usual = self.stock.on_curve(parents) if noise.calm else self.stock.recruits(parents, 0.0)
        numbers[:, 0] += self.productivity * usual * np.exp(deviation)
        exposed = biomass * mean_survival(Z, survival=survival)
        return State(numbers, tuple(waiting), F, deviation), self._harvest(exposed, F, patterns, rates)

    def equilibrium(self, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        if any(plan.catch is not None for plan in fishing.values()):
            raise ValueError("an equilibrium is found for fishing rates, not for catches")
        schedule = self.stock.schedule
        patterns, wasted, rates = self._plans(fishing)
        F = self._total(patterns, wasted, rates)
        recruits, _, ssb = self.stock.equilibrium(F)
        biomass = recruits[:, None] * schedule.survivorship(F) * schedule.catch_weight
        exposed = biomass * mean_survival(schedule.natural_mortality + F)
        return ssb, self._harvest(exposed, F, patterns, rates)

    def settled(self, fishing: Mapping[str, Fishing]) -> Self:
        patterns, wasted, rates = self._plans(fishing)
        F = self._total(patterns, wasted, rates)
        recruits, _, ssb = self.stock.equilibrium(F)
        numbers = recruits[:, None] * self.stock.schedule.survivorship(F)
        return replace(self, state=State(numbers, (ssb,) * len(self.state.spawned), F))

    def less_productive(self, factor: float) -> Self:
        return replace(self, productivity=factor)

    def joined_by(self, name: str, like: str) -> Self:
        gears = {**self.fishery.gears, name: self.fishery.gears[like]}
        return replace(super().joined_by(name, like), fishery=replace(self.fishery, gears=gears))

    def take(self, draws: NDArray[np.intp]) -> Self:
        state = self.state
        return replace(
            self,
            stock=self.stock.take(draws),
            fishery=self.fishery.take(draws),
            state=State(
                state.numbers[draws],
                tuple(ssb[draws] for ssb in state.spawned),
                state.last_F[draws],
                self._deviation()[draws],
            ),
            fleets={name: fleet.take(draws) for name, fleet in self.fleets.items()},
            reference=ReferencePoints(**{name: value[draws] for name, value in vars(self.reference).items()}),
            parameters={name: value[draws] for name, value in self.parameters.items()},
        )

    def _deviation(self) -> Array:
        return self.state.deviation + np.zeros(self.draws)

    def _each_draw(self, value: Any) -> Array:
        return np.maximum(value, np.zeros(self.draws))

    def _spawners(self, numbers: Array, F: Array) -> Array:
        return np.einsum("...a,...a->...", numbers, self.stock.schedule.spawning_weight(F))

    def _plans(self, fishing: Mapping[str, Fishing]) -> tuple[dict[str, Array], ...]:
        """Each fishing fleet's F at age for a rate of one, in landings and in dead releases, and its rate."""
        patterns, wasted, rates = {}, {}, {}
        for name, plan in fishing.items():
            if name not in self.fleets:
                raise InputError(Note("age_models.no_such_fleet", name=name, hint=suggest(name, self.fleets)))
            patterns[name] = self.fishery.selectivity(name, self.stock.schedule, plan.size_limit)
            if plan.size_limit is not None and self.fishery.release_mortality:
                wasted[name] = self.fishery.wasted(name, patterns[name])
            rates[name] = np.minimum(self._each_draw(plan.rate), MAX_F)
        return patterns, wasted, rates

    def _total(self, patterns: Mapping[str, Array], wasted: Mapping[str, Array], rates: Any) -> Array:
        """F at age from all causes of death by fishing, as (draws, ages)."""
        F = np.zeros((self.draws, len(self.ages)))
        for name, pattern in (*patterns.items(), *wasted.items()):
            F += rates[name][:, None] * pattern
        return F

    def _mortality(self, patterns: Mapping[str, Array], rates: Mapping[str, Array]) -> Any:
        return sum(rate[:, None] * patterns[name] for name, rate in rates.items() if name in patterns)

    def _harvest(
        self, exposed: Array, F: Array, patterns: Mapping[str, Array], rates: Mapping[str, Array]
    ) -> Harvest:
        """`exposed` is the mean biomass at age over the year."""
        at_age = {
            name: rates[name][:, None] * patterns[name] * exposed if name in rates else np.zeros(F.shape)
            for name in self.fleets
        }
        every = {name: rates.get(name, np.zeros(self.draws)) for name in self.fleets}
        catch = {name: np.einsum("da->d", weights) for name, weights in at_age.items()}
        discards = {}
        for name, gear in self.fishery.gears.items():
            if gear.landed is not None:
                discards[name], at_age[name] = at_age[name] @ (1 - gear.landed), at_age[name] * gear.landed
        return Harvest(catch, every, self.fishery.total_rate(F, every), at_age, discards=discards)
