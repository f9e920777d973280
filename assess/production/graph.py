"""The production model as an ordinary PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from assess.inference.pymc_priors import log_density, variable
from assess.production import dynamics, equations
from assess.production.forward import with_neutral, yearly_errors
from assess.production.inputs import ProductionInputs
from assess.production.priors import depletion_priors
from assess.study.priors import Prior


def build(stock: ProductionInputs, priors: dict[str, Prior], start: dict[str, Any]) -> pm.Model:
    """`start` is a stock that survives its catches, for samplers to begin from."""
    coords = {"year": stock.years, "catch_year": stock.years[:-1], "obs": np.arange(len(stock.observations))}
    with pm.Model(coords=coords) as model:
        named = {name: variable(name, p) for name, p in priors.items() if not name.startswith("depletion[")}
        named |= {name: pm.Normal(name, dims="catch_year") for name in yearly_errors(priors, stock)}
        values = with_neutral(named, stock)
        removed = equations.removals(values, stock, pt) / values["K"]
        path = (
            _stochastic(values, removed, stock)
            if "process_sigma" in priors
            else _exact(values, removed, stock)
        )
        for place, prior in depletion_priors(priors, stock).items():
            pm.Potential(f"depletion[{stock.years[place]}] prior", log_density(prior, pt.exp(path[place])))
        if len(stock.observations):
            mean, sd = equations.log_index(values, path, stock, pt), equations.index_sd(values, stock, pt)
            seen = {"mu": mean, "sigma": sd, "observed": stock.observations.log_index, "dims": "obs"}
            if "nu" in priors:
                pm.StudentT("log_index", nu=values["nu"], **seen)
            else:
                pm.Normal("log_index", **seen)
        if stock.options.preset:
            sigmas = [values[f"sigma[{name}]"] for name in stock.series]
            pm.Potential("soft_bounds", equations.soft_bounds(path, values["process_sigma"], sigmas, pt))
    for free in model.free_RVs:
        if free.name in start:
            model.set_initval(free, start[free.name])
    return model


def _survival(expected: Any) -> None:
    pm.Potential("survival", pt.switch(pt.all(expected > 0), 0.0, -np.inf))


def _exact(values: dict[str, Any], removed: Any, stock: ProductionInputs) -> Any:
    path = values["initial_depletion"][None]
    if len(stock.reported):
        fixed = isinstance(values["shape"], float)

        def step(catch: Any, now: Any, r: Any, shape: Any) -> Any:
            return dynamics.advance(pt.maximum(now, 0.0), r, values["shape"] if fixed else shape, catch, pt)

        later = pytensor.scan(
            step,
            sequences=[removed],
            outputs_info=[values["initial_depletion"]],
            non_sequences=[values["r"], pt.as_tensor(values["shape"], dtype="float64")],
            return_updates=False,
        )
        path = pt.concatenate([path, later])
    _survival(path)
    return pm.Deterministic("log_depletion", pt.log(pt.maximum(path, 1e-300)), dims="year")


def _stochastic(values: dict[str, Any], removed: Any, stock: ProductionInputs) -> Any:
    path = pm.Flat("log_depletion", dims="year")
    later = dynamics.advance(pt.exp(path[:-1]), values["r"], values["shape"], removed, pt)
    if not stock.options.preset:
        _survival(later)
    later = pt.maximum(later, equations.FLOOR if stock.options.preset else 1e-300)
    expected = pt.log(pt.concatenate([values["initial_depletion"][None], later]))
    pm.Potential("process", pm.logp(pm.Normal.dist(expected, values["process_sigma"]), path).sum())
    return path
