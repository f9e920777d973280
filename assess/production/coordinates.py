"""The coordinates in which a production model's graph is sampled. Each is an exact change of variables.

- K is sampled relative to the size that r and the removals call for, which straightens their ridge. So is
  the K that `MSY_ratio` implies, where the prior is on that.
- q is sampled as the mean level of the fitted index.
- A path with process error is sampled through the smoother.

They read the model's own equations, so a new option needs nothing here.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from assess.components.coordinates import Coordinates
from assess.components.graph import Graph
from assess.inference.settings import SamplerSettings
from assess.inference.target import GraphTarget
from assess.labels import pymc_name
from assess.production import equations, ridge
from assess.production.graph import TRACE, with_tensors
from assess.production.inputs import ProductionInputs
from assess.production.priors import constants, depletion_priors
from assess.production.size import RATIO, peak_terms, ratio_per_K, size_name
from assess.production.smoother import evidence
from assess.production.smoother.op import Smoother
from assess.stock.operating import Array
from assess.study.priors import Prior


class ProductionCoordinates(Coordinates):
    """`values` are the model's variables, as `graph.define` returns them."""

    def __init__(
        self, graph: Graph, stock: ProductionInputs, priors: Mapping[str, Prior], values: dict[str, Any]
    ) -> None:
        super().__init__(graph)
        self.stock, self.priors, self.values = stock, priors, values
        self.data = with_tensors(stock, graph)
        self.shear = graph.number(np.zeros(2 + len(stock.history.periods)))
        self.funnel = graph.number(np.zeros(ridge.FUNNEL_SIZE))
        self.reference = graph.number(np.full(len(stock.years), evidence.FIRST_GUESS))
        stochastic, path = "process_sigma" in priors, values["log_depletion"]
        self.size_name = size_name(priors)
        if (coordinate := self.inputs.get(self.size_name)) is not None:
            levels = stock.history.levels(values)
            size, slope = ridge.place(coordinate, self.shear, self.funnel, values, levels, pt)
            self.move(self.size_name, size + self._offset(values, pt), pt.log(slope))
            if RATIO in priors:
                centre, spread = graph.starts[RATIO]
                medians = constants(stock) | {label: prior.value for label, prior in priors.items()}
                graph.start(RATIO, centre - self._offset(medians), spread)
        if stock.series:
            # With process error the index levels guide the path; without it the path sets them.
            self._level_catchabilities(self.reference if stochastic else path)
        if stochastic and len(stock.reported):
            self._smooth_path()
        if not stochastic:
            # No index warns of extinction after the last observation, so there it is a cliff edge.
            alive = path > np.log(TRACE) + 1
            self.past_boundary = alive[graph.number(stock.last_seen)] & ~alive[-1]
        for place, prior in depletion_priors(priors, stock).items():
            depletion, (low, high) = pt.exp(path[graph.number(place)]), map(graph.number, prior.support)
            self.past_boundary |= (depletion > 2 * TRACE) & ((depletion < low) | (depletion > high))

    def _offset(self, values: Mapping[str, Any], xp: Any = np) -> Any:
        """What is added to the log of K to give that of the parameter which has the prior on size."""
        if RATIO not in self.priors:
            return 0.0
        terms = None if xp is np else self.graph.number(peak_terms(self.stock))
        return xp.log(ratio_per_K(values, self.stock, xp, terms))

    def _level_catchabilities(self, path: Any) -> None:
        stock = self.stock
        in_series = np.arange(len(stock.series))[:, None] == stock.observations.series
        means = self.graph.number(in_series / in_series.sum(axis=1, keepdims=True).clip(min=1))
        unscaled = equations.log_index(self.values | {"q": pt.ones(means.shape[0])}, path, self.data, pt)
        self.shift(stock.vectors["q"], (means * unscaled).sum(axis=1), stock.log_index_scale, 0.15)

    def _smooth_path(self) -> None:
        stock, values, seen = self.stock, self.values, self.data.observations
        rough = evidence.from_priors(depletion_priors(self.priors, stock), len(stock.years))
        precision, pull = map(self.graph.number, rough)
        if stock.series:
            power = values["hyperstability"]
            weight = power / equations.index_sd(values, self.data, pt) ** 2
            miss = seen.log_index - equations.log_index(values, pt.zeros_like(self.reference), self.data, pt)
            for state, share in (
                (seen.state, 1 - seen.timing),
                (seen.state + (seen.timing > 0), seen.timing),
            ):
                precision = precision[state].inc(share * weight * power)
                pull = pull[state].inc(share * weight * miss)
        path, log_jacobian, _ = Smoother("shape" in self.inputs)(
            self.inputs["log_depletion"],
            pt.stack([values[name] for name in ("r", "shape", "process_sigma", "initial_depletion")]),
            equations.removals(values, self.data, pt) / values["K"],
            precision,
            pull,
            self.reference,
        )
        self.move("log_depletion", path, log_jacobian)
        self.graph.start("log_depletion", np.zeros(len(stock.years)), 0.3)

    def sample(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """A short pilot run fits the coordinates to the stock, and then the real run follows."""
        target = GraphTarget(self)
        points = ridge.pilot(target.walk, sampler, seed)
        self._learn(target.coordinates(points), target.values(points))
        target.refresh()
        return target.sample(sampler, seed)

    def _learn(self, coordinates: dict[str, Array], draws: dict[str, Array]) -> None:
        if self.size_name in self.inputs:
            labelled = {label: draws[pymc_name(label)] for label in self.priors if pymc_name(label) in draws}
            values = constants(self.stock) | draws | labelled
            levels = np.reshape(self.stock.history.levels(values), (-1, len(draws["K"])))
            size = self.priors[self.size_name].freed(draws[self.size_name]) - self._offset(values)
            shear, funnel, coordinates[self.size_name] = ridge.learn(
                size, levels, values, self.stock, self.priors
            )
            self.shear.set_value(shear)
            self.funnel.set_value(funnel)
        self.reference.set_value(np.median(draws["log_depletion"], axis=0))
        for name, pilot in coordinates.items():
            if name in self.graph.starts and name not in ("log_depletion", "catch_error", "unreported_error"):
                self.graph.start(name, pilot.mean(axis=0), 2 * pilot.std(axis=0))
