"""The continuous-time production model as a PyMC model. This is its definition."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.components.graph import Graph
from assess.components.observation import Independent, Site
from assess.components.priors import Density
from assess.production.continuous import equations
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.priors import FIRST_LOG_F
from assess.production.priors import constants, depletion_priors, parameter_priors
from assess.study.priors import Prior

GONE = -50.0  # the log depletion at which a simulated stock is left, so that its records stay finite


def define(graph: Graph, stock: ContinuousInputs, priors: Mapping[str, Prior]) -> dict[str, Any]:
    """Write the model, and return its parameters."""
    data = graph.data
    values = constants(stock) | graph.parameters(parameter_priors(priors), stock.vectors)
    if "unreported_sd" in priors:
        values["unreported_error"] = graph.standard_normal("unreported_error", "catch_year")
    values = equations.with_sds(values, pt)
    pressure = equations.Pressure.of(values, data, stock.history, pt)
    log_F = _log_F(values["F_sigma"], data["step_length"])
    F = pt.exp(log_F[:-1]) * pressure.factor
    path = _log_depletion(values, F, pressure, data["step_length"])
    path = pt.concatenate([pt.log(values["initial_depletion"])[None], path])
    for place, prior in depletion_priors(priors, stock).items():
        depletion = pt.exp(path[graph.number(stock.year_points[place])])
        pm.Potential(f"depletion[{stock.years[place]}] prior", Density(prior, graph.number)(depletion))
    for name, (mean, sd) in equations.observations(values, path, F, data, pt).items():
        nu = values["nu"] if stock.options.is_robust(name) else None
        if name == "index":
            graph.observe_indices(mean, sd, nu)
        else:
            graph.observe(
                Site(f"log_{name}", f"{name}_time"), Independent(data[f"observed_log_{name}"], mean, sd, nu)
            )
    return values


def _normal(error: Any, sd: Any, lengths: Any) -> Any:
    """The log density of errors whose variance is sd² a year."""
    squares = (error**2 / lengths).sum() / sd**2
    return -0.5 * (squares + pt.log(2 * np.pi * lengths).sum()) - lengths.shape[0] * pt.log(sd)


def _log_F(sd: Any, lengths: Any) -> Any:
    """Log F without its season, at every point: a random walk."""

    def log_density(path: Any, sd: Any, lengths: Any) -> Any:
        first = pm.logp(pm.Normal.dist(*FIRST_LOG_F), path[0])
        return first + _normal(path[1:] - path[:-1], sd, lengths[1:])

    def draw(sd: Any, lengths: Any, rng: np.random.Generator, size: Any) -> Any:
        scales = np.append(FIRST_LOG_F[1], sd * np.sqrt(lengths[1:]))
        return FIRST_LOG_F[0] + np.cumsum(scales * rng.standard_normal(len(scales)))

    return pm.CustomDist(
        "log_F",
        sd,
        pt.concatenate([pt.ones(1), lengths]),  # one value for each point, which gives the path its length
        logp=log_density,
        random=draw,
        support_point=lambda path, size, sd, lengths: pt.full_like(lengths, np.log(0.1)),
        signature="(),(time)->(time)",
        class_name="FishingPath",
        dims="time",
    )


def _log_depletion(values: Mapping[str, Any], F: Any, pressure: equations.Pressure, lengths: Any) -> Any:
    """Log depletion at the end of each step."""
    known = values["shape"] if isinstance(values["shape"], float) else None
    weighed = not isinstance(pressure.weight, float)

    def change(before: Any, r: Any, shape: Any, sd: Any, F: Any, weight: Any, lengths: Any, xp: Any) -> Any:
        total = F + weight * xp.exp(-before) if weighed else F
        return lengths * equations.drift(before, total, r, known or shape, sd, xp)

    def log_density(
        path: Any, first: Any, r: Any, shape: Any, sd: Any, F: Any, weight: Any, lengths: Any
    ) -> Any:
        before = pt.concatenate([pt.log(first)[None], path[:-1]])
        return _normal(path - before - change(before, r, shape, sd, F, weight, lengths, pt), sd, lengths)

    def draw(
        first: Any, r: Any, shape: Any, sd: Any, *steps: Any, rng: np.random.Generator, size: Any
    ) -> Any:
        path = [np.log(first)]
        for F, weight, length in zip(*steps, strict=True):
            moved = change(path[-1], r, shape, sd, F, weight, length, np)
            path.append(max(path[-1] + moved + sd * np.sqrt(length) * rng.standard_normal(), GONE))
        return np.array(path[1:])

    return pm.CustomDist(
        "log_depletion",
        *(
            pt.as_tensor(values[x], dtype="float64")
            for x in ("initial_depletion", "r", "shape", "process_sigma")
        ),
        F * (1 + pressure.multiple),
        pressure.weight + pt.zeros_like(lengths),
        lengths,
        logp=log_density,
        random=draw,
        support_point=lambda path, size, first, *others: pt.full_like(others[-1], pt.log(first)),
        signature="(),(),(),(),(step),(step),(step)->(step)",
        class_name="BiomassDiffusion",
        dims="step",
    )
