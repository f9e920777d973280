"""The production model with no priors and no process error, for maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from assess.components.observation import index_values
from assess.errors import InputError, suggest
from assess.inference.profile import Likelihood
from assess.labels import name_of
from assess.notes import Note
from assess.production import derived, equations
from assess.production.forward import for_equations
from assess.production.inputs import ProductionInputs
from assess.production.priors import misplaces_reference_points
from assess.production.profiling.anchoring import Anchoring
from assess.production.profiling.coordinates import REACH, Coordinates
from assess.production.profiling.shooting import TRACE, Steps
from assess.production.profiling.starts import starts
from assess.production.size import RATIO
from assess.stock.operating import Array
from assess.study.priors import Prior
from assess.study.schema import Study

POSTERIOR_STARTS = 200


def estimated(study: Study, priors: Mapping[str, Prior]) -> tuple[list[str], dict[str, float]]:
    """The parameters that the likelihood fit estimates, and the values of those that it holds."""
    # A prior on MSY_ratio leaves the size of the stock free, and the search is over K.
    names = ["K" if name == RATIO else name for name in priors if name_of(name) in (*REACH, RATIO)]
    levels = [name for name in names if name_of(name) in ("unreported", "multiple")]
    held = {name: prior.value for name, prior in priors.items() if name in names and prior.fixed}
    for name, value in study.likelihood.fixed.items():
        if name not in names:
            raise InputError(
                Note(
                    "production.no_such_parameter",
                    key=f"likelihood.fixed.{name}",
                    source=study.source,
                    hint=suggest(name, names),
                )
            )
        if value <= (-1 if name == "creep" else -1e-300 if name in levels else 0):
            raise InputError(
                Note(
                    "production.impossible_value",
                    key=f"likelihood.fixed.{name}",
                    source=study.source,
                    value=value,
                )
            )
        held[name] = value
    return [name for name in names if name not in held], held


@dataclass(frozen=True)
class Exact:
    """A stock with no process error, from which exactly its catches are taken. Values are (points,)."""

    stock: ProductionInputs

    @property
    def lengths(self) -> Array:
        """Of each step, in years."""
        return np.ones(len(self.stock.recorded))

    def _removed(self, values: Mapping[str, Any]) -> Array:
        """Removals over K, as (points, steps)."""
        return equations.removals(values, self.stock) / values["K"][:, None]

    def steps(self, values: Mapping[str, Any]) -> Steps:
        """The dynamics that these values give."""
        removed = self._removed(values)
        first, r, shape = (np.full(len(removed), values[key]) for key in ("initial_depletion", "r", "shape"))
        return Steps(first, r, shape, removed, self.lengths)

    def log_index(self, values: Mapping[str, Any], log_depletion: Array) -> Array:
        """The expected log of each index value."""
        return equations.log_index(values, log_depletion, self.stock)

    def index_sd(self, values: Mapping[str, Any]) -> Array:
        """The standard deviation of the log of each index value."""
        return equations.index_sd(values, self.stock)

    def quantities(
        self, parameters: Mapping[str, Array], values: Mapping[str, Any], depletion: Array
    ) -> dict[str, Array]:
        """What is profiled: the free `parameters`, with reference points and status."""
        return {**parameters, **derived.headline(values, depletion, self.stock)}


@dataclass(frozen=True)
class _Surface:
    """The likelihood over the search's coordinates."""

    exact: Exact
    coordinates: Coordinates

    def steps(self, points: Array) -> Steps:
        return self.exact.steps(for_equations(self.coordinates.values(points), self.exact.stock))

    def _fitted(self, points: Array) -> tuple[dict[str, Any], Array, Array]:
        """The values that the equations read, depletion, and the residuals of the log indices."""
        exact, stock, parameters = self.exact, self.exact.stock, self.coordinates.values(points)
        values = for_equations(parameters, stock)
        depletion = exact.steps(values).paths(*self.coordinates.anchoring(points))
        logs = np.log(depletion)
        parameters |= self.coordinates.catchabilities(values, exact.log_index(values, logs))
        values = for_equations(parameters, stock)
        return values, depletion, stock.observations.log_index - exact.log_index(values, logs)

    def _nll(self, values: Mapping[str, Any], depletion: Array, residual: Array) -> Array:
        extinction = 1000 * (np.log(np.minimum(depletion / (TRACE * depletion[:, :1]), 1)) ** 2).sum(axis=-1)
        nu = values["nu"][:, None] if "nu" in (*self.coordinates.free, *self.coordinates.held) else None
        indices = index_values(residual, 0.0, self.exact.index_sd(values), nu, self.exact.stock.correlated)
        return extinction - indices.log_density().sum(axis=-1)

    def evaluate(self, points: Array) -> tuple[Array, dict[str, Array]]:
        values, depletion, residual = self._fitted(points)
        parameters = {name: values[name] for name in self.coordinates.free}
        return self._nll(values, depletion, residual), self.exact.quantities(parameters, values, depletion)

    def rated(self, points: Array) -> tuple[Array, Array]:
        """The points with each free sigma near its best, and their negative log-likelihoods."""
        stock, points = self.exact.stock, points.copy()
        values, depletion, residual = self._fitted(points)
        excess, (low, high) = residual**2 - stock.observations.known_variance, self.coordinates.boxes()[0]
        for place, name in enumerate(self.coordinates.free):
            if name_of(name) == "sigma":
                variance = np.nan_to_num(excess[:, stock.served_by("sigma", name)].mean(axis=1))
                # At zero the likelihood has no slope in sigma, and an optimiser would never leave it.
                points[:, place] = np.clip(np.sqrt(np.maximum(variance, 1e-4)), low[place], high[place])
                values[name] = points[:, place]
        nll = self._nll(for_equations(values, stock), depletion, residual)
        return points, np.where(np.isfinite(nll), nll, np.inf)


def _caution(profile: pd.DataFrame) -> Note | None:
    if not (profile["lower"][profile["quantity"] == "initial_depletion"] < 0.1).any():
        return None
    return Note("production.may_have_begun_empty", key="likelihood.fixed.initial_depletion")


def likelihood(
    study: Study, exact: Exact, priors: dict[str, Prior], draws: Mapping[str, Array]
) -> Likelihood | None:
    """The likelihood to profile, or None if it has too few observations.

    The posterior's `draws` add one start to those that the search makes for itself.
    """
    free, held = estimated(study, priors)
    stock, seen = exact.stock, exact.stock.observations
    if not free or len(seen) <= len(free):
        return None
    coordinates = Coordinates(stock, free, held, float(exact.lengths.max(initial=1e-9)))
    surface, (bounds, wider) = _Surface(exact, coordinates), coordinates.boxes()
    anchoring = Anchoring(coordinates, surface.steps)
    with np.errstate(all="ignore"):
        points, niches = starts(anchoring, surface.rated, wider)
        drawn = coordinates.points(draws)
    drawn = drawn[:: max(1, len(drawn) // POSTERIOR_STARTS)]
    drawn[:, : len(free)] = np.clip(drawn[:, : len(free)], *bounds)
    notes = [
        Note("production.held", key="likelihood.fixed", name=name, value=value)
        for name, value in study.likelihood.fixed.items()
    ]
    if misplaces_reference_points(priors):
        notes.append(Note("production.without_reference_error"))
    if "initial_depletion" in free:
        notes.append(Note("production.starts_under_K"))
    if "process_sigma" in priors or "unreported_sd" in priors or stock.options.catch_sd:
        notes.insert(0, Note("production.counterpart"))
    return Likelihood(
        surface.evaluate,
        np.vstack([points, drawn]),
        bounds,
        wider,
        notes,
        caution=_caution,
        niches=np.append(niches, np.full(len(drawn), -1)),
        chart=anchoring.chart,
        knife_edge=anchoring.is_knife_edge,
    )
