"""The production model as a PyMC model. This is its definition, and every option is written here."""

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from assess.components.evidence import evidence_observations
from assess.components.graph import Graph
from assess.components.priors import Density
from assess.components.recursion import recur
from assess.production import dynamics, equations
from assess.production.graph_data import OBSERVED
from assess.production.inputs import Observations, ProductionInputs
from assess.production.priors import constants, depletion_priors, parameter_priors, yearly_errors
from assess.production.size import RATIO, peak_terms, ratio_per_K
from assess.study.priors import Prior
from assess.study.schema import Study

TRACE = 1e-300  # what stands for an extinct stock's depletion, so that its log is finite


def with_tensors(stock: ProductionInputs, graph: Graph) -> ProductionInputs:
    """The inputs, with the graph's data in place of their arrays."""
    data: Any = graph.data
    if "recorded_catch" in data:
        stock = replace(stock, recorded=data["recorded_catch"], design=data.get("unreported_design"))
    if len(stock.observations):
        stock = replace(
            stock, observations=Observations(**{k: data.get(name) for k, name in OBSERVED.items()})
        )
    return stock


def define(
    graph: Graph, stock: ProductionInputs, priors: Mapping[str, Prior], starts: Mapping[str, float]
) -> dict[str, Any]:
    """Write the model, and return its parameters and `log_depletion`. `starts` is a stock that survives."""
    data = with_tensors(stock, graph)
    values = constants(stock) | graph.parameters(parameter_priors(priors), stock.vectors, starts)
    if RATIO in priors:
        per_K = ratio_per_K(values, stock, pt, graph.number(peak_terms(stock)))
        values["K"] = pm.Deterministic("K", values[RATIO] / per_K)
    values |= {name: graph.standard_normal(name, "catch_year") for name in yearly_errors(priors, stock)}
    targets = depletion_priors(priors, stock)
    removed = equations.removals(values, data, pt) / values["K"] if len(stock.reported) else None
    if "process_sigma" in priors:
        usual = np.array([targets[t].value if t in targets else np.nan for t in range(len(stock.years))])
        path = _stochastic_path(values, removed, equations.floor(stock), usual)
    else:
        path = _exact_path(values, removed, compiled=graph.reusable)
    for place, prior in targets.items():
        density = Density(prior, graph.number)(pt.exp(path[graph.number(place)]))
        pm.Potential(f"depletion[{stock.years[place]}] prior", density)
    if len(stock.observations):
        mean, sd = equations.log_index(values, path, data, pt), equations.index_sd(values, data, pt)
        graph.observe_indices(mean, sd, values["nu"] if "nu" in priors else None)
    if stock.options.jabba:
        pm.Potential("soft_bounds", equations.soft_bounds(path, values, pt))
    return values | {"log_depletion": path}


def observe_evidence(
    graph: Graph, study: Study, data: xr.Dataset, stock: ProductionInputs, values: Mapping[str, Any]
) -> None:
    """Add the likelihood of the study's further evidence. `values` are what `define` returned."""
    if study.evidence:
        history = equations.stock_years(values, values["log_depletion"], with_tensors(stock, graph), pt)
        for site, observation in evidence_observations(study, data, history, pt, graph.number):
            graph.observe(site, observation)


def _run(first: Any, r: Any, shape: Any, removed: Any, floor: float = 0.0, noise: Any = None) -> Any:
    """Depletion year by year, as `dynamics.run` gives it for arrays."""
    known = isinstance(shape, float)

    def year(taken: Any, error: Any, now: Any, r: Any, m: Any) -> Any:
        return pt.maximum(dynamics.advance(now, r, shape if known else m, taken, pt), floor) * error

    later = pytensor.scan(
        year,
        sequences=[removed, pt.ones_like(removed) if noise is None else noise],
        outputs_info=[first],
        non_sequences=[r, pt.as_tensor(shape, dtype="float64")],
        return_updates=False,
    )
    return pt.concatenate([first[None], later])


def _exact_year(kind: int, now: SimpleNamespace) -> dict[str, Any]:
    shape = vars(now).get("shape", dynamics.SCHAEFER)
    return {"depletion": pt.maximum(dynamics.advance(now.depletion, now.r, shape, now.removed, pt), 0.0)}


def _compiled_run(first: Any, r: Any, shape: Any, removed: Any) -> Any:
    """`_run` with no errors, as one compiled loop. Only our own sampler can use it."""
    schaefer = isinstance(shape, float) and shape == dynamics.SCHAEFER
    later = recur(
        _exact_year,
        ("depletion",),
        states={"depletion": first},
        constants={"r": r} | ({} if schaefer else {"shape": shape}),
        varying={"removed": removed},
        fixed={},
        kind=pt.zeros_like(removed, dtype="int64"),
        kinds=1,
    )
    return pt.concatenate([first[None], later["depletion"]])


def _exact_path(values: Mapping[str, Any], removed: Any, *, compiled: bool) -> Any:
    depletion = values["initial_depletion"][None]
    if removed is not None:
        run = _compiled_run if compiled else _run
        depletion = run(values["initial_depletion"], values["r"], values["shape"], removed)
        pm.Potential("survival", pt.switch(depletion[-1] > 0, 0.0, -np.inf))
    return pm.Deterministic("log_depletion", pt.log(pt.maximum(depletion, TRACE)), dims="year")


def _stochastic_path(values: Mapping[str, Any], removed: Any, floor: float, usual: np.ndarray) -> Any:
    """Log depletion as one random variable. `usual` is where samplers start it, in the years with a prior."""
    if removed is None:
        return pm.Normal(
            "log_depletion", pt.log(values["initial_depletion"]), values["process_sigma"], dims="year"
        )
    known = values["shape"] if isinstance(values["shape"], float) else None

    def simulate(first: Any, r: Any, shape: Any, sd: Any, taken: Any, size: Any) -> Any:
        noise = pm.LogNormal.dist(0, sd, shape=taken.shape)
        depletion = _run(first * noise[0], r, known or shape, taken[:-1], floor, noise[1:])
        return pt.log(pt.maximum(depletion, TRACE))

    def log_density(path: Any, first: Any, r: Any, shape: Any, sd: Any, taken: Any) -> Any:
        later = dynamics.advance(pt.exp(path[:-1]), r, known or shape, taken[:-1], pt)
        expected = pt.concatenate([first[None], pt.maximum(later, floor or TRACE)])
        density = pm.logp(pm.Normal.dist(pt.log(expected), sd), path).sum()
        return density if floor else pt.switch(pt.all(later > 0), density, -np.inf)

    def survivor(path: Any, size: Any, first: Any, r: Any, shape: Any, sd: Any, taken: Any) -> Any:
        return pt.log(pt.where(np.isnan(usual), pt.maximum(0.7, 1.2 * taken), np.nan_to_num(usual, nan=1)))

    return pm.CustomDist(
        "log_depletion",
        *(
            pt.as_tensor(values[name], dtype="float64")
            for name in ("initial_depletion", "r", "shape", "process_sigma")
        ),
        pt.concatenate([removed, pt.zeros(1)]),  # one value for each state, which gives the path its length
        dist=simulate,
        logp=log_density,
        support_point=survivor,
        signature="(),(),(),(),(year)->(year)",
        class_name="BiomassPath",
        dims="year",
    )
