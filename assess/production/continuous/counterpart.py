"""The continuous-time model with exact catches and no process error, for maximum likelihood and hindcasts.

Effort then says only what catch over effort does, so it enters as that index.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assess.components.vectors import Vector, by_series
from assess.labels import Label, name_of, of_series
from assess.production import dynamics
from assess.production.continuous.derived import Paths
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.equations import index_at
from assess.production.inputs import Observations
from assess.production.likelihood import Exact
from assess.production.priors import lognormal
from assess.stock.operating import Array
from assess.study.priors import Prior

EFFORT = "(effort)"  # the name of its index
RENAMED = {of_series("q", EFFORT): "effort_q", of_series("sigma", EFFORT): "effort_sigma"}


def as_indices(stock: ContinuousInputs, caught: Array) -> ContinuousInputs:
    """The inputs with a `sigma` for each index, and any effort as one more. `caught` is each step's catch."""
    series, seen, spent = stock.series, stock.observations, stock.efforts
    changes: dict[str, Any] = {}
    if len(spent):
        taken = np.bincount(spent.of_step + 1, caught)[1:]
        points = stock.grid.nearest(spent.starts + spent.durations / 2)
        state, timing = np.divmod(stock.grid.times[points] - stock.years[0], 1)
        changed = np.zeros((len(spent), seen.changed.shape[1]))
        more = (
            np.full(len(spent), len(series)),
            state.astype(int),
            timing,
            np.log(taken) - spent.logs,
            0 * state,
            changed,
        )
        series = (*series, EFFORT)
        joined: list[Any] = [np.concatenate(pair) for pair in zip(vars(seen).values(), more, strict=True)]
        changes = {
            "observations": Observations(*joined),
            "index_points": np.append(stock.index_points, points),
            "index_factors": np.append(stock.index_factors, spent.factors),
            "correlated": stock.correlated and stock.correlated.with_more(len(spent)),
        }
    vectors: dict[str, Vector] = {name: x for name, x in stock.vectors.items() if name == "q_change"}
    vectors |= by_series(series, {"q": stock.options.shared_q, "sigma": stock.options.shared_sigma})
    return replace(stock, series=series, vectors=vectors, **changes)


def its_priors(stock: ContinuousInputs, priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """The priors under the labels of `as_indices`.

    Only their names and fixed values matter to a likelihood.
    """
    its_own = {
        label: prior for label, prior in priors.items() if label != "nu" or stock.options.is_robust("index")
    }
    its_own |= {label: priors[name] for label, name in RENAMED.items() if name in priors}
    ratios = [label for label in priors if isinstance(label, Label) and name_of(label) == "index_ratio"]
    return its_own | {of_series("sigma", str(label.at)): lognormal(0.2, 1) for label in ratios}


def catch_by_step(paths: Paths) -> Array:
    """The recorded catch, divided among its steps as in the posterior, and estimated where it is missing."""
    stock, records = paths.stock, paths.stock.catches
    rates = (paths.F * paths.biomass[..., :-1]).reshape(-1, len(stock.fished))
    fitted = np.median(rates, axis=0) * stock.grid.lengths
    scales = np.exp(records.logs) / np.bincount(records.of_step + 1, fitted)[1:]
    return fitted * np.append(scales, 1.0)[records.of_step]


@dataclass(frozen=True)
class ExactCatches(Exact):
    """`caught` is the recorded catch of each step."""

    stock: ContinuousInputs
    caught: Array

    def _removed(self, values: Mapping[str, Any]) -> Array:
        stock, history = self.stock, self.stock.history
        year = stock.year_of_step
        bases = np.where(
            history.of_reported,
            (self.caught * stock.managed_share[year])[:, None],
            stock.grid.lengths[:, None],
        )
        return (self.caught + history.catch(values, history.weights[year] * bases)) / values["K"][:, None]

    @property
    def lengths(self) -> Array:
        return self.stock.grid.lengths

    def path(self, values: Mapping[str, Any], start: int = 0) -> Array:
        """Depletion at each point, where it is `initial_depletion` until the point `start`."""
        steps, moving = self.steps(values), np.arange(len(self.caught)) >= start
        return steps._replace(removed=steps.removed * moving, lengths=steps.lengths * moving).paths()

    def log_index(self, values: Mapping[str, Any], log_depletion: Array) -> Array:
        seen = self.stock.observations
        plain = {**values, "hyperstability": 1.0, "creep": 0.0}
        index_logs, rate = (
            index_at(
                x,
                log_depletion[:, self.stock.index_points],
                seen.series,
                seen.state + seen.timing,
                seen.changed,
                np,
            )
            for x in (values, plain)
        )
        return np.where(np.array(self.stock.series)[seen.series] == EFFORT, rate, index_logs)

    def index_sd(self, values: Mapping[str, Any]) -> Array:
        seen = self.stock.observations
        return np.sqrt(
            (values["sigma"][:, seen.series] * self.stock.index_factors) ** 2 + seen.known_variance
        )

    def quantities(
        self, parameters: Mapping[str, Array], values: Mapping[str, Any], depletion: Array
    ) -> dict[str, Array]:
        renamed = {RENAMED.get(name, name): x for name, x in parameters.items()}  # type: ignore[call-overload]
        renamed |= dynamics.reference_points(values["r"], values["K"], values["shape"])
        first, last = self.stock.year_points[-2:]
        F = (self._removed(values) / depletion[:, :-1])[:, first:last].sum(axis=1)
        return renamed | {
            "B_BMSY": values["K"] * depletion[:, first] / renamed["BMSY"],
            "F_FMSY": F / renamed["FMSY"],
            "B_next": values["K"] * depletion[:, last],
            "depletion": depletion[:, last],
        }
