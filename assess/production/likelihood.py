"""The production model with no priors and no process error, for maximum likelihood.

The coordinates are r, 1/K and unreported catch over K. A stock with no growth or no upper limit on its size
is then an ordinary point at the edge of the search, which an optimiser can reach.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError, suggest
from assess.inference.observations import log_density
from assess.inference.profile import Likelihood
from assess.labels import name_of
from assess.production import derived, dynamics, equations
from assess.production.forward import for_equations
from assess.production.inputs import ProductionInputs
from assess.production.priors import misplaces_reference_points
from assess.production.size import RATIO
from assess.stock.operating import Array
from assess.study.priors import Prior
from assess.study.schema import Study

TRACE = 1e-5  # under this depletion the path bends smoothly to stay above zero, and is penalised
LEAST_SD = 0.01  # a short index can be fitted exactly, and its likelihood then has no maximum
STARTS = 200

# The ends of the search, and then of the wider search, by parameter.
REACH = {
    "r": (1e-5, 2, 1e-8, 2.5),
    "K": (1e-3, 1e3, 1e-6, 1e4),
    "initial_depletion": (1e-2, 1, 1e-4, 1),
    "shape": (1e-2, 20, 1e-4, 100),
    "hyperstability": (1e-2, 10, 1e-4, 100),
    "creep": (-0.3, 0.3, -0.6, 0.6),
    "nu": (1e-3, 1, 1e-6, 1),
    "q": (-15, 15, -30, 30),
    "q_change": (1e-2, 1e2, 1e-4, 1e4),
    "sigma": (0, 10, 0, 100),
    "unreported": (0, 1e3, 0, 1e6),
    "multiple": (0, 1e3, 0, 1e6),
}


def estimated(study: Study, priors: Mapping[str, Prior]) -> tuple[list[str], dict[str, float]]:
    """The parameters that the likelihood fit estimates, and the values of those that it holds."""
    # A prior on MSY_ratio leaves the size of the stock free, and the search is over K.
    names = ["K" if name == RATIO else name for name in priors if name_of(name) in (*REACH, RATIO)]
    levels = [name for name in names if name_of(name) in ("unreported", "multiple")]
    held = {name: prior.value for name, prior in priors.items() if name in names and prior.fixed}
    for name, value in study.likelihood.fixed.items():
        place = f"{study.source}: likelihood.fixed.{name}"
        if name not in names:
            raise InputError(f"{place}: this model has no such parameter. {suggest(name, names)}")
        if value <= (-1 if name == "creep" else -1e-300 if name in levels else 0):
            raise InputError(f"{place}: {value:g} is impossible. Give a larger value.")
        held[name] = value
    return [name for name in names if name not in held], held


@dataclass(frozen=True)
class Exact:
    """A stock with no process error, from which exactly its catches are taken. Values are (points,)."""

    stock: ProductionInputs

    def path(self, values: Mapping[str, Any]) -> Array:
        """Depletion, as (points, states)."""

        def settle(now: Array, state: int) -> Array:
            if now.min() >= TRACE:
                return now
            return np.where(now < TRACE, TRACE / (2 - np.minimum(now, TRACE) / TRACE), now)

        removed = equations.removals(values, self.stock) / values["K"][:, None]
        shapes = np.ravel(values["shape"])
        shape = float(shapes[0]) if np.ptp(shapes) == 0 else shapes  # one number is much quicker
        return dynamics.run(values["initial_depletion"], values["r"], shape, removed, settle)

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
class _Coordinates:
    stock: ProductionInputs
    free: list[str]
    held: dict[str, float]
    typical: dict[str, float]

    def _scales_with_K(self, name: str) -> bool:
        history = self.stock.history
        return name in history.names and history.lineage[history.names.index(name)].sum() == 1

    def _unit(self, name: str, K: Array | float) -> Array | float:
        if self._scales_with_K(name):
            return self.typical[name] * K / self.typical["K"]
        return self.typical[name] if name in self.stock.history.names else 1.0

    def values(self, points: Array) -> dict[str, Array]:
        found = {name: np.full(len(points), value) for name, value in self.held.items()}
        if "K" in self.free:
            found["K"] = self.typical["K"] / points[:, self.free.index("K")]
        for name, x in zip(self.free, points.T, strict=True):
            if name != "K":
                plain = np.exp(x) if name_of(name) == "q" else 1 / x if name == "nu" else x
                found[name] = plain * self._unit(name, found["K"])
        return found

    def catchabilities(self, values: Mapping[str, Array], expected: Array) -> dict[str, Array]:
        """Until here a free q has held its coordinate: the fitted index's mean over the observed one's."""
        seen, found = self.stock.observations, {}
        residual = seen.log_index - expected
        for name in self.free:
            if name_of(name) == "q":
                own = self.stock.served_by("q", name)
                found[name] = values[name] ** 2 * np.exp(residual[:, own].mean(axis=1))
        return found

    def points(self, values: Mapping[str, Array]) -> Array:
        columns = []
        for name in self.free:
            x = values[name] / self._unit(name, self.held.get("K", values["K"]))
            inverse = {"K": self.typical["K"], "nu": 1.0}
            columns.append(0 * x if name_of(name) == "q" else inverse[name] / x if name in inverse else x)
        return np.stack(columns, axis=-1)


def _starts(posterior: Array, free: list[str]) -> Array:
    """Some posterior draws, and the same scattered widely, so that the priors do not decide what is found."""
    rng, some = np.random.default_rng(0), posterior[:: max(1, len(posterior) // STARTS)]
    scattered = np.tile(some, (10, 1))
    for name, (low, high) in {"r": (0.01, 1.5), "K": (0.05, 10), "initial_depletion": (0.2, 1.5)}.items():
        if name in free:
            scattered[:, free.index(name)] = np.exp(rng.uniform(np.log(low), np.log(high), len(scattered)))
    return np.vstack([some, scattered])


def _caution(profile: pd.DataFrame) -> str:
    if not (profile["lower"][profile["quantity"] == "initial_depletion"] < 0.1).any():
        return ""
    return (
        "The data alone allow a stock that began nearly empty. The likelihood is rugged there, so the "
        "intervals may be wider still; if fishing began on an unfished stock, set "
        "likelihood.fixed.initial_depletion = 1."
    )


def likelihood(
    study: Study, exact: Exact, priors: dict[str, Prior], draws: Mapping[str, Array]
) -> Likelihood | None:
    """The likelihood to profile, or None if it has too few observations. The posterior's `draws` start it."""
    free, held = estimated(study, priors)
    stock, seen = exact.stock, exact.stock.observations
    if not free or len(seen) <= len(free):
        return None
    coordinates = _Coordinates(
        stock, free, held, {name: float(np.median(draws[name])) for name in ["K", *free]}
    )

    def evaluate(points: Array) -> tuple[Array, dict[str, Array]]:
        parameters = coordinates.values(points)
        values = for_equations(parameters, stock)
        depletion = exact.path(values)
        extinction = 1000 * (np.log(np.minimum(depletion / TRACE, 1)) ** 2).sum(axis=-1)
        parameters |= coordinates.catchabilities(values, exact.log_index(values, np.log(depletion)))
        values = for_equations(parameters, stock)
        residual = seen.log_index - exact.log_index(values, np.log(depletion))
        nu = values["nu"][:, None] if "nu" in parameters else None
        sd, known = exact.index_sd(values), stock.correlated
        nll = extinction - (known.log_density(residual, sd) if known else log_density(residual, sd, nu)).sum(
            axis=-1
        )
        return nll, exact.quantities({name: parameters[name] for name in free}, values, depletion)

    reach = np.array([REACH[name_of(name)] for name in free], float)
    for place, name in enumerate(free):
        if name_of(name) == "sigma" and not seen.known_variance[stock.served_by("sigma", name)].all():
            reach[place, [0, 2]] = LEAST_SD
    starts = _starts(coordinates.points(draws), free)
    notes = [f"It holds {name} at {value:g}." for name, value in study.likelihood.fixed.items()]
    if misplaces_reference_points(priors):
        notes.append("Its reference points and status are the fitted curve's, without reference_error.")
    if "initial_depletion" in free:
        notes.append("The stock starts at no more than K.")
    if "process_sigma" in priors or "unreported_sd" in priors or stock.options.catch_sd:
        notes.insert(
            0, "The likelihood fit is of the observation-error counterpart: no process or catch error."
        )
    return Likelihood(
        evaluate,
        starts,
        (reach[:, 0], reach[:, 1]),
        (reach[:, 2], reach[:, 3]),
        " ".join(notes),
        caution=_caution,
    )
