"""The age-structured production model in PyMC.

A depleted stock's size is pinned just above the least that could have supplied its catches, along a ridge
that may be a thousandth as wide as it is long. So its variable is transformed to the log of its margin over
that least size, which serves `pm.sample` too.
"""

from math import inf
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pytensor.gradient import disconnected_grad

from assess.age.biology.schedule import Schedule
from assess.age.production.inputs import AgeProductionInputs
from assess.age.production.op import Dynamics, Smallest
from assess.components.coordinates import Coordinates
from assess.components.graph import Graph
from assess.components.priors import Density

NODES = 400  # of steepness, at which the least size is tabulated


class _Margin(Transform):
    """From a size to its margin over the least. The last inputs are its ceiling, and the least's log."""

    name = "margin"
    ndim_supp = 0

    def __init__(self, bounded: bool) -> None:
        self.bounded = bounded

    def backward(self, value: Any, *inputs: Any) -> Any:
        high, floor = inputs[-2:]
        return pt.exp(
            floor + ((pt.log(high) - floor) * pt.sigmoid(value) if self.bounded else pt.softplus(value))
        )

    def forward(self, value: Any, *inputs: Any) -> Any:
        high, floor = inputs[-2:]
        above = pt.log(value) - floor
        return pt.log(above / pt.log(high / value)) if self.bounded else pt.log(pt.expm1(above))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        high, floor = inputs[-2:]
        slope = pt.log(self.backward(value, *inputs)) - pt.softplus(-value)
        return (
            slope + pt.log(pt.maximum(pt.log(high) - floor, 0)) - pt.softplus(value)
            if self.bounded
            else slope
        )


def _guess(graph: Graph, stock: AgeProductionInputs, steepness: Any) -> Any:
    """The log of the least size, roughly. It only shortens the search."""
    prior = stock.priors["steepness"]
    if prior.fixed:
        return graph.number(stock.log_least(prior.value))
    nodes = np.geomspace(prior.quantile(1e-4), prior.quantile(1 - 1e-4), NODES)
    sizes = [0.0]
    for node in nodes:
        sizes.append(stock.log_least(node, sizes[-1]))
    first, step = graph.number(nodes[0]), graph.number(np.log(nodes[1] / nodes[0]))
    place = pt.clip(pt.log(steepness / first) / step, 0, NODES - 1.001)
    below, table = pt.floor(place).astype("int64"), graph.number(sizes[1:])
    return disconnected_grad(table[below] + (place - below) * (table[below + 1] - table[below]))


def _size(graph: Graph, stock: AgeProductionInputs, values: dict[str, Any], schedule: Schedule) -> Any:
    """R0 or SSB0, with its prior. Samplers move it above the least that supplies the catches."""
    name = stock.recruitment.names[1]
    density, guess = Density(stock.priors[name], graph.number), _guess(graph, stock, values["steepness"])
    trial = _kernel_inputs(graph, stock, values | {name: pt.exp(guess)}, schedule)
    floor = guess + Smallest(*stock.options)(*trial)[0][0]
    if stock.priors[name].support[0] > 0:
        floor = pt.maximum(floor, pt.log(density.inputs[-2]))
    margin = _Margin(stock.priors[name].support[1] < inf)
    graph.start(name, -1.0, 0.5)
    return pm.CustomDist(
        name,
        *density.inputs,
        floor,
        logp=density,
        random=lambda *inputs, rng, size: density.draw(rng, size, inputs[-1]),
        support_point=lambda rv, size, *inputs: margin.backward(-1.0, *inputs),
        default_transform=margin,
        class_name=stock.priors[name].dist,
    )


def _kernel_inputs(
    graph: Graph, stock: AgeProductionInputs, values: dict[str, Any], schedule: Schedule
) -> Any:
    curve = stock.recruitment.parameters(values, schedule.spawners_per_recruit(xp=pt), pt)
    a, b = (pt.as_tensor(part).astype("float64")[None] for part in curve)
    return stock.inputs(values, schedule, a, b, pt, graph.data)


def define(graph: Graph, stock: AgeProductionInputs) -> Coordinates | None:
    """Write the model. For the sampler, each q is moved to the mean level of its fitted index."""
    size = stock.recruitment.names[1]
    by_margin = stock.scalable and not stock.priors[size].fixed
    others = [label for label in stock.priors if not (by_margin and label == size)]
    values = stock.variables(graph, others, stock.survivor)
    schedule = stock.life.future(values, xp=pt)
    if by_margin:
        values[size] = _size(graph, stock, values, schedule)
    inputs = _kernel_inputs(graph, stock, values, schedule)
    numbers, F = Dynamics(*stock.options)(*inputs)
    pm.Potential("catch_was_taken", -stock.penalty(F))
    if not stock.series:
        return None
    log_biomass, series = stock.log_biomass(inputs, numbers, F, pt, graph.data), graph.data["index_series"]
    sd = pt.sqrt(values["sigma"][series] ** 2 + graph.data["index_variance"])
    graph.observe_indices(pt.log(values["q"])[series] + log_biomass, sd)
    if not graph.reusable:
        return None
    coordinates, in_series = (
        Coordinates(graph),
        np.arange(len(stock.series))[:, None] == stock.observations[0],
    )
    means = in_series / in_series.sum(axis=1, keepdims=True)
    offsets = (graph.number(means) * log_biomass).sum(axis=1)
    coordinates.shift(stock.vectors["q"], offsets, means @ stock.observations[2], 0.1)
    return coordinates
