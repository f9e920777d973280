"""The age-structured production model in PyMC.

A depleted stock's size is pinned just above the least that could have supplied its catches, along a ridge
that may be a thousandth as wide as it is long. So size is sampled as the log of its margin over that least
size, and q as an offset from its best value. Each carries its Jacobian, so the posterior is unchanged.
"""

from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from assess.age.production.op import Dynamics, Smallest
from assess.inference.draws import pymc_name
from assess.study.priors import Prior

if TYPE_CHECKING:
    from assess.age.production.model import AgeProductionModel


def _movable(prior: Prior) -> bool:
    """Whether PyMC has the prior's density, so that it can be put on a derived value."""
    return prior.dist == "LogUniform" or (prior.dist != "Flat" and hasattr(pm, prior.dist))


def _derived(name: str, prior: Prior, log_value: Any, log_jacobian: Any = 0.0) -> Any:
    name = pymc_name(name)
    value = pm.Deterministic(name, pt.exp(log_value))
    density = (
        -log_value
        if prior.dist == "LogUniform"
        else pm.logp(getattr(pm, prior.dist).dist(**prior.params), value)
    )
    pm.Potential(f"{name} prior", density + log_value + log_jacobian)
    return value


def _guess(stock: "AgeProductionModel", steepness: Any) -> Any:
    """The log of the least size, roughly. It only shortens the search."""
    prior = stock.priors["steepness"]
    if prior.fixed:
        return stock.log_least(prior.value)
    nodes = np.geomspace(prior.quantile(1e-4), prior.quantile(1 - 1e-4), 400)
    sizes = [0.0]
    for node in nodes:
        sizes.append(stock.log_least(node, sizes[-1]))
    place = pt.clip(399 * pt.log(steepness / nodes[0]) / np.log(nodes[-1] / nodes[0]), 0, 398.999)
    below, table = pt.floor(place).astype("int64"), pt.as_tensor(np.array(sizes[1:]))
    return disconnected_grad(table[below] + (place - below) * (table[below + 1] - table[below]))


def _size(stock: "AgeProductionModel", values: dict[str, Any], schedule: Any) -> Any:
    """R0 or SSB0, above the least that supplies the catches, and within its prior's limits."""
    name = stock.recruitment.names[1]
    prior = stock.priors[name]
    guess = _guess(stock, values["steepness"])
    floor = guess + Smallest(*stock.options)(*_inputs(stock, values | {name: pt.exp(guess)}, schedule))[0][0]
    low, high = prior.support
    if low > 0:
        floor = pt.maximum(floor, np.log(low))
    margin = pm.Flat("_margin", initval=-1.0)
    if high == inf:
        return _derived(name, prior, floor + pt.softplus(margin), -pt.softplus(-margin))
    room = np.log(high) - floor
    jacobian = pt.log(pt.maximum(room, 0)) - pt.softplus(margin) - pt.softplus(-margin)
    return _derived(name, prior, floor + room * pt.sigmoid(margin), jacobian)


def _inputs(stock: "AgeProductionModel", values: dict[str, Any], schedule: Any) -> list[Any]:
    curve = stock.recruitment.parameters(values, schedule.spawners_per_recruit(xp=pt), pt)
    a, b = (pt.as_tensor(part).astype("float64")[None] for part in curve)
    return stock.inputs(values, schedule, a, b, pt)


def build(stock: "AgeProductionModel") -> pm.Model:
    series, year, observed = stock.observations
    priors, size = stock.priors, stock.recruitment.names[1]
    catchabilities = [f"q[{name}]" for name in stock.series]
    derived = [name for name in catchabilities if _movable(priors[name]) and priors[name].support == (0, inf)]
    derived += [size] if stock.scalable and _movable(priors[size]) else []
    with pm.Model(coords={"obs": np.arange(len(observed))} if stock.series else {}) as model:
        values = stock.variables(set(priors) - set(derived))
        for name, value in stock.survivor.items():
            if name in values and not priors[name].fixed:
                model.set_initval(values[name], value)
        schedule = stock.life.future(values, xp=pt)
        if size in derived:
            values[size] = _size(stock, values, schedule)
        inputs = _inputs(stock, values, schedule)
        numbers, F = Dynamics(*stock.options)(*inputs)
        pm.Potential("catch_was_taken", -stock.penalty(F))
        if stock.series:
            log_biomass = stock.log_biomass(inputs, numbers, F, pt)
            for at, name in enumerate(catchabilities):
                if name in derived:
                    best = (observed - log_biomass)[np.flatnonzero(series == at)].mean()
                    values[name] = _derived(name, priors[name], best + 0.1 * pm.Flat(f"_q_offset_{at}"))
            q, sigma = (
                pt.stack([values[f"{stem}[{name}]"] for name in stock.series]) for stem in ("q", "sigma")
            )
            sd = pt.sqrt(sigma[series] ** 2 + stock.data["index_se"].to_numpy()[year, series] ** 2)
            pm.Normal("log_index", pt.log(q)[series] + log_biomass, sd, observed=observed, dims="obs")
    return model
