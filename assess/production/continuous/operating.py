"""A stock that grows and is fished all through the year, ready to project."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from assess.production.continuous.equations import growth
from assess.production.continuous.long_run import LongRun, has_seasons
from assess.production.operating import ProductionOperatingModel
from assess.stock.future import GROWTH, Noise
from assess.stock.operating import Array, Fishing, Harvest

MOST_F = 5.0  # a year; no fleet finds the last fish
GONE = -200.0  # the log depletion at which a collapsed stock is left
ROUNDS, SETTLED = 60, 1e-10
WANDERING = "fishing"  # the purpose of the random steps in F


@dataclass(frozen=True)
class Moment:
    """The stock at the start of a year, or with a part of the year already `gone`.

    `path` is the log biomass of the year before, at its start and after each step, as (steps + 1, draws).
    `rate` is the mean F at which that year left the fleets whose catch is recorded.
    """

    biomass: Array
    path: Array | None = None
    rate: Array | float = 0.0
    gone: float = 0.0


class ContinuousOperatingModel(ProductionOperatingModel):
    """A rate is the year's mean F. `season` is F in each step over that mean, as (draws, steps).

    Unreported catch that is no multiple of the reported catch is taken evenly through the year, as it was
    fitted. With `stochastic`, steady states are the means under process error, as the reference points are.
    """

    F_sigma: Array | None = None  # the SD of a random walk in F; a policy's F does not wander
    _first: Moment | None = None

    def __init__(self, *given: Any, season: Array, stochastic: bool = False, **keys: Any) -> None:
        super().__init__(*given, **keys)
        self.season, self.stochastic, self.max_rate = season, stochastic, np.maximum(MOST_F, self.max_rate)
        hidden = self.fleets_in("unreported")
        self.even = {name for name, fleet in hidden.items() if np.isnan(fleet.multiple).all()}

    def wandering(self, year: int, first: Moment, F_sigma: Array) -> Self:
        """The same stock from this moment of this year on, with its F wandering as it did in the fit."""
        later = copy(self)
        later.year, later._first, later.F_sigma = year, first, F_sigma
        return later

    def start(self) -> Moment:
        return self._first or Moment(self._biomass)

    def biomass(self, state: Moment) -> Array:
        return state.biomass

    def step(self, state: Moment, fishing: Mapping[str, Fishing], noise: Noise) -> tuple[Moment, Harvest]:
        plans, year = self._plans(fishing), _Year.of(self, state, noise)
        even = {name: plan for name, plan in plans.items() if name in self.even and name in fishing}
        seasonal = {name: plan for name, plan in plans.items() if name not in even}
        none = np.zeros(self.draws)

        def sought(exposed: Array) -> dict[str, Array]:
            return self.within_limit({name: _rate(plan, exposed) for name, plan in seasonal.items()})

        # Catches need more F as F thins the stock. From below, each round rises towards the least F that will
        # do.
        richest = state.biomass * np.exp(growth(year.first, self.r, self.shape).clip(0, 50))
        F, earlier = sum(sought(richest).values(), none), None
        for _ in range(ROUNDS):
            path, exposed, even_catch, even_rate = year.run(F, even)
            rates = sought(exposed)
            gap = sum(rates.values(), none) - F
            if (np.abs(gap) <= SETTLED * F).all():
                break
            slope: Array | float = -1.0
            if earlier is not None:
                slope = (gap - earlier[1]) / np.where(earlier[0] == F, np.inf, F - earlier[0])
            earlier, F = (F, gap), (F - gap / np.where(slope < -0.01, slope, -1.0)).clip(0, self.max_rate)
        catch = {name: rate * exposed for name, rate in rates.items()} | even_catch
        recorded = sum((rate for name, rate in rates.items() if self.fleets[name].role != "unreported"), none)
        rates = {name: rate * year.mean_pattern for name, rate in rates.items()} | even_rate
        after = Moment(self.K * np.exp(path[-1]), path + np.log(self.K), recorded * year.last_walk)
        return after, Harvest(catch, rates, sum(rates.values(), none))

    def within_limit(self, rates: Mapping[str, Array]) -> dict[str, Array]:
        """These fleets' rates, cut alike if together they pass the highest that is possible."""
        met = self.max_rate / np.maximum(sum(rates.values()), self.max_rate)
        return {name: rate * met for name, rate in rates.items()}

    def _long_run(self) -> LongRun:
        calm = LongRun(self.r, self.K, self.shape, self.season)
        return calm.under_noise(self.process_sigma) if self.stochastic else calm

    def _steady(self, long_run: LongRun, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        none, plans = np.zeros(self.draws), self._plans(fishing)
        seasonal, even = (
            self.within_limit({n: plan.rate + none for n, plan in plans.items() if (n in self.even) == kind})
            for kind in (False, True)
        )
        totals = sum(seasonal.values(), none), sum(even.values(), none)
        biomass, *exposed = long_run.at(*totals)
        rates = {name: (seasonal | even)[name] for name in plans}
        catch = {name: rate * exposed[name in even] for name, rate in rates.items()}
        return biomass, Harvest(catch, rates, totals[0] + totals[1])

    def equilibrium(self, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        return self._steady(self._long_run(), fishing)

    def steady_catchability(self, effort: Array, rate: Array) -> Array | float:
        curve = self._long_run()
        catchability = self.power.steady(effort, rate, curve.r, curve.K, self.shape)
        if np.all(self.power.hyperstability == 1) or not has_seasons(self.season):
            return catchability
        # Catchability is read at the start of the year, when seasons put the stock off its mean level.
        for _ in range(8):
            total = np.minimum(effort * catchability + rate, self.max_rate)
            first, level = curve.at(total)[0], curve.at(np.zeros_like(total), total)[0]
            K = curve.K * np.divide(first, level, out=np.ones_like(level), where=level > 0)
            catchability = self.power.steady(effort, rate, curve.r, K, self.shape)
        return catchability

    def settled(self, fishing: Mapping[str, Fishing]) -> Self:
        later, calm = super().settled(fishing), LongRun(self.r, self.K, self.shape, self.season)
        later._biomass = np.maximum(self._steady(calm, fishing)[0], 1e-100 * self.K)
        return later

    def take(self, draws: NDArray[np.intp]) -> Self:
        chosen = super().take(draws)
        chosen.season = self.season[draws]
        chosen.F_sigma = None if self.F_sigma is None else self.F_sigma[draws]
        if self._first:
            chosen._first = replace(self._first, biomass=self._first.biomass[draws])
        return chosen


def _rate(plan: Fishing, exposed: Array) -> Array:
    """The rate that a plan asks for, when a rate of one would catch `exposed`."""
    if plan.catch is None:
        return plan.rate + np.zeros_like(exposed)
    return np.minimum(plan.catch / exposed, np.minimum(plan.max_rate, 1e6))


@dataclass(frozen=True)
class _Year:
    """One year's steps, with its random numbers drawn, which can then be run at any F.

    `pattern` is each step's F for a rate of one, and `errors` its process error, both as (steps, draws).
    """

    model: ContinuousOperatingModel
    first: Array  # log depletion
    lengths: Array
    pattern: Array
    errors: Array
    last_walk: Array | float

    @classmethod
    def of(cls, model: ContinuousOperatingModel, state: Moment, noise: Noise) -> "_Year":
        steps = model.season.shape[1]
        lengths = np.clip(np.arange(1, steps + 1) / steps - state.gone, 0, 1 / steps)
        roots, sd = np.sqrt(lengths)[:, None], 0.0 if noise.calm else model.process_sigma
        errors = sd * roots * noise.normal(GROWTH, steps).T - lengths[:, None] * sd**2 / 2
        pattern, last_walk = model.season.T, np.ones(1)
        if model.F_sigma is not None:
            moves = model.F_sigma * roots * noise.normal(WANDERING, steps).T
            walk = np.cumsum(moves, axis=0)
            pattern, last_walk = pattern * np.exp(walk - moves), np.exp(walk[-1])
        return cls(model, np.log(state.biomass / model.K), lengths, pattern, errors, last_walk)

    @property
    def mean_pattern(self) -> Array:
        """The year's mean F for a rate of one."""
        return self.lengths @ self.pattern

    def run(
        self, F: Array, even: Mapping[str, Fishing]
    ) -> tuple[Array, Array, dict[str, Array], dict[str, Array]]:
        """The path of log depletion, the catch of a unit of F, and the `even` fleets' catches and rates."""
        model, x = self.model, self.first
        path, exposed = [x], np.zeros_like(x)
        catches, means = ({name: np.zeros_like(x) for name in even} for _ in range(2))
        for length, factor, error in zip(self.lengths, self.pattern, self.errors, strict=True):
            biomass, total = model.K * np.exp(x), F * factor
            exposed += length * factor * biomass
            if even:
                rates = {name: _rate(plan, biomass) for name, plan in even.items()}
                for name, rate in model.within_limit(rates).items():
                    catches[name] += length * rate * biomass
                    means[name] += length * rate
                    total = total + rate
            r = model.r if model.productivity == 1 else model.r * np.where(x < 0, model.productivity, 1.0)
            grown = x + length * growth(x, r, model.shape)
            # Growth alone never carries a stock across K, though an Euler step that is too long would.
            x = np.maximum(np.where(grown * x < 0, 0.0, grown) - length * total + error, GONE)
            path.append(x)
        return np.array(path), np.maximum(exposed, 1e-300), catches, means
