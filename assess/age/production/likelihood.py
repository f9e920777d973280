"""The age-structured production model by least squares on its log indices."""

import numpy as np

from assess.age.base import Draws, count
from assess.age.biology.population import Population
from assess.age.biology.reference import maximum_yield
from assess.age.production.inputs import AgeProductionInputs
from assess.components.observation import index_values
from assess.inference.profile import Likelihood
from assess.labels import name_of, of_fleet, of_series
from assess.notes import Note
from assess.stock.operating import Array

NOTE = Note("age_models.index_least_squares")


class _Surface:
    """In logarithms. Size is its margin over the least possible, and q is relative to its best."""

    def __init__(self, model: AgeProductionInputs) -> None:
        self.model = model
        labelled = [of_series(stem, name) for stem in ("q", "sigma") for name in model.series]
        self.free = [name for name in (*model.recruitment.names, *labelled) if name not in model.held]
        self.size = model.recruitment.names[1]
        self.by_margin = model.scalable and self.size in self.free
        self.known = model.typical | model.held
        self.schedule = model.life.future(self.known)
        self._least: dict[float, float] = {}

    def filled(self, draws: Draws) -> Draws:
        return {name: np.full(count(draws), value) for name, value in self.known.items()} | draws

    def stock(self, draws: Draws) -> Population:
        a, b = self.model.recruitment.parameters(draws, self.schedule.spawners_per_recruit())
        return Population(self.schedule, self.model.recruitment, a, b, np.zeros(len(a)))

    def least(self, steepness: Array) -> Array:
        for value in set(steepness) - set(self._least):
            nearest = min(self._least, key=lambda known: abs(known - value), default=np.nan)
            self._least[value] = self.model.log_least(value, self._least.get(nearest, 0.0))
        return np.exp([self._least[value] for value in steepness])

    def coordinates(self, sampled: Draws) -> Array:
        draws = self.filled({name: sampled[name] for name in self.free})
        if self.by_margin:
            # Each draw's own biology moves its least size, so a start may fall short of the medians'.
            draws[self.size] = np.maximum(draws[self.size] / self.least(draws["steepness"]) - 1, 1e-3)
        return np.log(
            np.column_stack([np.ones(count(draws)) if name_of(n) == "q" else draws[n] for n in self.free])
        )

    def evaluate(self, logs: Array) -> tuple[Array, Draws]:
        model, draws = self.model, self.filled(dict(zip(self.free, np.exp(logs).T, strict=True)))
        if self.by_margin:
            draws[self.size] = (1 + draws[self.size]) * self.least(draws["steepness"])
        stock = self.stock(draws)
        inputs, numbers, F = model.simulate(draws, stock)
        series, _, observed = model.observations
        log_q = observed - model.log_biomass(inputs, numbers, F, np)
        for at, name in enumerate(model.vectors["q"].labels):
            if name in self.free:
                draws[name] = draws[name] * np.exp(log_q[:, series == at].mean(axis=1))
        fitted = np.log(model.by_observation(draws, "q"))
        indices = index_values(log_q, fitted, model.spread(draws), correlated=model.correlated)
        nll = model.penalty(F) - indices.log_density().sum(axis=1)

        rates = {of_fleet("F", name): F[:, -1, at] for at, name in enumerate(model.roles)}
        fishery, _ = model.fishery(draws | rates | {"numbers_next": numbers[:, -1]}, stock)
        forms = model.recruitment.describe(draws, self.schedule.spawners_per_recruit())
        forms |= {name: draws[name] for name in self.free} | maximum_yield(
            stock, fishery.pattern(self.schedule)
        )
        ssb = numbers[:, -2:] @ self.schedule.spawning_weight(0.0)
        forms |= {"B_BMSY": ssb[:, 0] / forms["BMSY"], "F_FMSY": fishery.rate / forms["FMSY"]}
        forms["depletion"] = ssb[:, 1] / forms["SSB0"]
        return nll, {name: value for name, value in forms.items() if name not in (*model.held, "R0")}


def least_squares(model: AgeProductionInputs, sampled: Draws) -> Likelihood | None:
    """The likelihood to profile, or None with no index. The posterior's draws only start the search."""
    surface = _Surface(model)
    if not model.series or not surface.free:
        return None
    every = max(count(sampled) // 50, 1)
    logs = surface.coordinates({name: values[::every] for name, values in sampled.items()})
    centre, unit = np.median(logs, axis=0), np.clip(3 * logs.std(axis=0), 0.05, 1)

    def box(reach: float) -> tuple[Array, Array]:
        low, high = centre - reach, centre + reach
        if "steepness" in surface.free:
            low[0], high[0] = np.log(0.2001), min(high[0], np.log(model.recruitment.curve.max_steepness))
        return (low - centre) / unit, (high - centre) / unit

    return Likelihood(
        lambda x: surface.evaluate(centre + unit * x), (logs - centre) / unit, box(6), box(12), [NOTE]
    )
