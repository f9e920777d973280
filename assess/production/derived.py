"""What managers ask about, from the parameters and the path of depletion."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from assess.inference.draws import SAMPLE_DIMS, gather
from assess.labels import Label
from assess.production import dynamics, equations
from assess.production.forward import for_equations
from assess.production.inputs import ProductionInputs
from assess.production.priors import parameter_priors
from assess.stock.operating import Array
from assess.study.priors import Prior


def reference_curve(values: Mapping[str, Any]) -> tuple[Any, Any]:
    """The r and K from which reference points are read. The stock itself always follows the fitted ones.

    `reference_error` scales the points' biomass, and keeps MSY.
    """
    error = values.get("reference_error", 1.0)
    return values["r"] / error, values["K"] * error


def headline(values: Mapping[str, Any], depletion: Array, stock: ProductionInputs) -> dict[str, Array]:
    """Reference points and status. The replacement yield is what managers can set without a decline."""
    (r, unfished), K, shape = reference_curve(values), values["K"], values["shape"]
    points = dynamics.reference_points(r, unfished, shape)
    if "reference_error" in values:
        points["unfished"] = unfished
    production = K * dynamics.surplus(depletion[..., -1], values["r"], shape)
    unmanaged, multiple = 0.0, 0.0
    if len(stock.reported):
        removed = equations.removals(values, stock)
        unmanaged = (removed - equations.recording(values, stock) * stock.reported)[..., -1]
        if stock.history.follows_catch:
            multiple = stock.history.levels(values)[-1]
            unmanaged = unmanaged - equations.unreported(values, stock)[..., -1]
        points["B_BMSY"] = K * depletion[..., -2] / points["BMSY"]
        points["F_FMSY"] = removed[..., -1] / (K * depletion[..., -2]) / points["FMSY"]
    return points | {
        "B_next": K * depletion[..., -1],
        "depletion": depletion[..., -1] * (K / unfished),
        "replacement_yield": (production - unmanaged) / (1 + multiple),
    }


def levels(values: Mapping[str, Any], stock: ProductionInputs) -> dict[str, Array]:
    """Each period's mean yearly unreported catch, where the study gave it as a multiple."""
    history = stock.history
    by_period: dict[str, Array] = {}
    for place, level in enumerate(history.levels(values)):
        weights = history.weights[:, place] == history.weights[:, place].max()
        base = stock.reported[weights].mean() if history.of_reported[place] else 1.0
        by_period[Label("unreported", "period", history.periods[place])] = level * base
    return by_period


def dataset(draws: Mapping[str, Array], stock: ProductionInputs, priors: dict[str, Prior]) -> xr.Dataset:
    """A whole posterior or prior, from (chain, draw) arrays of the PyMC model's variables."""
    path = draws["log_depletion"]
    parameters = {
        name: np.full(path.shape[:2], prior.value) if prior.fixed else draws[name]
        for name, prior in parameter_priors(priors).items()
    }
    for vector in stock.vectors.values():
        parameters |= vector.spread(parameters)
    values = for_equations(dict(draws) | parameters, stock)
    depletion = np.exp(path)
    curve = {"r": values["r"], "K": values["K"]}  # these lead the summary, whichever has the prior
    scalars = curve | parameters | levels(values, stock) | headline(values, depletion, stock)
    result = gather(scalars, {"series": list(stock.series), "period": list(stock.history.periods)})
    result.coords["year"] = stock.years

    def by_year(series: Array) -> tuple[tuple[str, ...], Array]:
        whole = np.full(path.shape, np.nan)
        whole[..., : series.shape[-1]] = series
        return (*SAMPLE_DIMS, "year"), whole

    biomass = depletion * values["K"][..., None]
    removed = equations.removals(values, stock)
    result["B"] = by_year(biomass)
    result["depletion_t"] = by_year(depletion * (values["K"] / reference_curve(values)[1])[..., None])
    result["B_BMSY_t"] = by_year(biomass / scalars["BMSY"][..., None])
    result["F_FMSY_t"] = by_year(removed / biomass[..., :-1] / scalars["FMSY"][..., None])
    if stock.history.periods:
        result["unreported_t"] = by_year(equations.unreported(values, stock))
    if "catch_error" in values:
        result["true_catch"] = by_year(equations.recording(values, stock) * stock.recorded)
    if "process_sigma" in priors and len(stock.reported):
        r, K, shape = (equations.column(values[name]) for name in ("r", "K", "shape"))
        expected = dynamics.advance(depletion[..., :-1], r, shape, removed / K)
        floor = equations.floor(stock) or 1e-300
        result["process_deviation"] = by_year(path[..., 1:] - np.log(np.maximum(expected, floor)))
    if len(stock.observations):
        result["fitted"] = (*SAMPLE_DIMS, "obs"), equations.log_index(values, path, stock)
        result["fitted_sd"] = (*SAMPLE_DIMS, "obs"), equations.index_sd(values, stock)
    return result
