"""A standardisation's regression as a PyMC model, and the coordinates in which it is sampled."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from assess.components.coordinates import Coordinates
from assess.components.graph import Graph
from assess.logbooks import families
from assess.logbooks.part import DISPERSION_SD, FIXED_SD, RANDOM_SD, Mode, Part
from assess.logbooks.product import Product
from assess.stock.operating import Array


def _arrays(part: Part) -> dict[str, Any]:
    arrays: dict[str, Any] = {"group": ("effect", part.design.group + 1)}
    if part.family == "lognormal":
        # Turned by the design's own axes, the records are a few normals and a sum of squares, exactly.
        squares, products, total = part.normal_equations
        sizes, axes = np.linalg.eigh(squares)
        kept = sizes > 1e-10 * sizes.max()
        turned = axes[:, kept].T @ products / np.sqrt(sizes[kept])
        return arrays | {
            "design": (("axis", "effect"), np.sqrt(sizes[kept])[:, None] * axes[:, kept].T),
            "observed": ("axis", turned),
            "squares_left": ((), max(total - turned @ turned, 1e-12 * total)),
            "freedom_left": ((), float(max(len(part.catch) - kept.sum(), 1))),
        }
    columns, weights = part.design.stacked(part.rows)
    observed = {"binomial": 1 * (part.catch > 0), "negative-binomial": part.catch.astype(int)}
    arrays |= {"columns": (("part", "record"), columns.astype(int)), "weights": (("part", "record"), weights)}
    arrays |= {
        "offset": ("record", part.offset),
        "observed": ("record", observed.get(part.family, part.catch)),
    }
    if part.family == "tweedie":
        arrays |= {"log_node": ("node", part.nodes[0]), "node_weight": ("node", part.nodes[1])}
    return arrays


def define(part: Part, *, reusable: bool) -> Graph:
    """The model. One with no random term has an SD that nothing uses, so that one compilation serves all."""
    arrays = xr.Dataset(_arrays(part), {"term": np.arange(max(part.design.group.max() + 1, 1))})
    graph = Graph(arrays, reusable=reusable)
    data, family = graph.data, part.family
    with graph.model:
        sds = pm.HalfNormal("sd", RANDOM_SD, dims="term")
        dispersion: Any = None if family == "binomial" else pm.LogNormal("dispersion", 0, DISPERSION_SD)
        power = pm.Uniform("power", *families.POWERS) if family == "tweedie" else None
        effects = pm.Normal("effects", 0, pt.concatenate([[FIXED_SD], sds])[data["group"]], dims="effect")
        if family == "lognormal":
            pm.Normal("catch", data["design"] @ effects, dispersion, observed=data["observed"], dims="axis")
            pm.Gamma("scatter", data["freedom_left"] / 2, 0.5 / dispersion**2, observed=data["squares_left"])
            return graph
        eta = data["offset"] + Product()(effects, data["columns"], data["weights"])
        keys = {"observed": data["observed"], "dims": "record"}
        if family == "binomial":
            _presence(eta, **keys)
        elif family == "gamma":
            _gamma(eta, dispersion**-2, **keys)
        elif family == "negative-binomial":
            pm.NegativeBinomial("catch", mu=pt.exp(eta), alpha=1 / dispersion, **keys)
        else:
            _tweedie(eta, dispersion, power, data["log_node"], data["node_weight"], **keys)
    return graph


def _presence(eta: Any, **keys: Any) -> None:
    """A Bernoulli on the log odds. PyMC's own goes by way of the chance, which is slower."""
    pm.CustomDist(
        "catch",
        eta,
        logp=lambda caught, eta: caught * eta - pt.softplus(eta),
        random=lambda eta, rng, size: rng.logistic(eta, size=size) > 0,
        dtype="int64",
        class_name="Presence",
        **keys,
    )


def _gamma(*given: Any, **keys: Any) -> None:
    """A gamma with a log mean and a shape, whose compiled form can be kept on disk."""

    def log_density(catch: Any, eta: Any, shape: Any) -> Any:
        logs = pt.log(catch).sum()
        of_catches = shape * (logs - (eta + catch * pt.exp(-eta)).sum()) - logs
        return of_catches + eta.shape[0] * (shape * pt.log(shape) - families.log_gamma(shape, pt))

    def draw(eta: Array, shape: float, rng: np.random.Generator, size: Any) -> Array:
        return rng.gamma(shape, np.exp(eta) / shape)

    pm.CustomDist(
        "catch",
        *given,
        logp=log_density,
        random=draw,
        signature="(n),()->(n)",
        class_name="GammaCatch",
        **keys,
    )


def _tweedie(*given: Any, **keys: Any) -> None:
    def log_density(catch: Any, eta: Any, dispersion: Any, power: Any, logs: Any, weights: Any) -> Any:
        series = (weights * families.tweedie_series(logs, dispersion, power, pt)).sum()
        return families.tweedie_kernel(catch, eta, dispersion, power, pt).sum() + series

    def draw(
        eta: Array, dispersion: float, power: float, *_: Any, rng: np.random.Generator, size: Any
    ) -> Array:
        number, shape, scale = families.clumps(eta, dispersion, power)
        return rng.gamma(shape * rng.poisson(number), scale)

    signature = "(n),(),(),(k),(k)->(n)"
    pm.CustomDist(
        "catch", *given, logp=log_density, random=draw, signature=signature, class_name="Tweedie", **keys
    )


def coordinates(graph: Graph, part: Part, mode: Mode) -> Coordinates:
    """Each random term is turned to the axes of what the records say of it, and scaled there by its SD.

    That leaves no funnel, whether its levels have many records or next to none.
    """
    group, prior = part.design.group, part.precisions(mode.sds)
    whole = np.linalg.inv(mode.curvature + np.diag(prior))
    turn, known, pull = np.eye(len(group)), np.zeros(len(group)), np.zeros(len(group))
    for term in range(group.max() + 1):
        places = np.flatnonzero(group == term)
        precision = np.linalg.inv(whole[np.ix_(places, places)])
        sizes, axes = np.linalg.eigh(precision)
        turn[np.ix_(places, places)], known[places] = axes, (sizes - prior[places]).clip(0)
        pull[places] = sizes * (axes.T @ mode.coefficients[places])
    # The fixed effects follow the random ones, as they would at their mode.
    fixed, random = np.flatnonzero(group < 0), np.flatnonzero(group >= 0)
    inner = np.linalg.inv(mode.curvature[np.ix_(fixed, fixed)] + np.diag(prior[fixed]))
    turn[np.ix_(fixed, random)] = (
        -inner @ mode.curvature[np.ix_(fixed, random)] @ turn[np.ix_(random, random)]
    )
    turn[np.ix_(fixed, fixed)], known[fixed] = np.linalg.cholesky(inner), 1.0
    pull[fixed] = np.linalg.solve(turn[np.ix_(fixed, fixed)], inner @ mode.pull[fixed])

    moved, lift = Coordinates(graph), graph.number
    precision = lift(known) + pt.concatenate([[0.0], graph.model["sd"] ** -2])[graph.data["group"]]
    turned = lift(pull) / precision + moved.inputs["effects"] / pt.sqrt(precision)
    moved.move("effects", lift(turn) @ turned, -pt.log(precision).sum() / 2)
    low, high = families.POWERS
    power = np.clip((mode.power - low) / (high - low), 0.02, 0.98)
    starts = {"sd": np.log(mode.sds) if len(mode.sds) else np.zeros(1), "effects": np.zeros(len(group))}
    starts |= {"dispersion": np.log(mode.dispersion), "power": np.log(power / (1 - power))}
    for name, centre in starts.items():
        graph.start(name, centre, 1.0)
    return moved
