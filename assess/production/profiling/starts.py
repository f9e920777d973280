"""Where the search for the best fit starts: in every kind of history that the data might favour.

Stocks are drawn from a unit cube, and sorted into niches by their growth, their first depletion and how they
were drawn. The best of each niche is then bred for a few rounds, so that a narrow peak can show its height.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from assess.inference.search import Box, best_of_each
from assess.labels import name_of
from assess.production.profiling.anchoring import Anchoring
from assess.stock.operating import Array

DRAWS, OFFSPRING = 2000, 20
SPREADS = (0.12, 0.08, 0.05, 0.03, 0.015)  # of the offspring in each round, in the cube

# Quantiles of each coordinate, between which it is spread evenly on the log scale.
QUANTILES = {
    "r": {0: 1e-4, 0.06: 0.01, 0.55: 0.3, 0.85: 1, 1: 2},
    "K": {0: 1e-3, 0.15: 0.05, 1: 10},
    "initial_depletion": {0: 1e-4, 0.08: 1e-4, 0.2: 0.01, 0.45: 0.2, 0.85: 1, 1: 1},
    "shape": {0: 0.01, 0.2: 0.4, 0.75: 3, 1: 20},
    "hyperstability": {0: 0.1, 0.25: 0.7, 0.75: 1.4, 1: 5},
    "creep": {0: 0.85, 0.25: 0.98, 0.75: 1.02, 1: 1.15},  # of one plus creep
    "nu": {0: 1e-3, 0.3: 0.05, 1: 1},
    "q_change": {0: 0.1, 0.25: 0.7, 0.75: 1.4, 1: 10},
    "unreported": {0: 1e-4, 0.2: 0.02, 1: 5},
    "multiple": {0: 1e-4, 0.2: 0.02, 1: 5},
}
LEVELS = {0: 1e-3, 0.1: 0.05, 0.85: 3, 1: 30}  # of depletion at an anchor, over the first
NICHES = {"r": (0.04, 0.15, 0.4, 0.8, 1.3), "initial_depletion": (0.003, 0.1, 0.5), "shape": (0.6, 4)}
ANCHORED = 0.7  # the share of the cube in which a lever is solved for

Rating = Callable[[Array], tuple[Array, Array]]


def _spread(shares: Array, quantiles: dict[float, float]) -> Array:
    return np.exp(np.interp(shares, list(quantiles), np.log(list(quantiles.values()))))


def _stocks(cube: Array, anchoring: Anchoring, box: Box) -> Array:
    """Points from the cube. Its last three columns give whether to anchor, when, and at what level."""
    free = anchoring.coordinates.free
    points = np.zeros((len(cube), len(free) + 2))
    for place, name in enumerate(map(name_of, free)):
        if name in QUANTILES:
            points[:, place] = _spread(cube[:, place], QUANTILES[name]) - (name == "creep")
    points[:, :-2] = np.clip(points[:, :-2], *box)
    anchored, levers = cube[:, -3] < ANCHORED, anchoring.levers(box)
    if levers and anchored.any():
        # Most anchors are in the last state. A stock that has recovered by then needs an earlier one.
        steps, (when, level) = anchoring.steps(points[anchored]), cube[anchored, -2:].T
        anchors = np.ceil(np.clip(3 * when, 1e-9, 1) * len(steps.lengths))
        levels = np.minimum(steps.first, 0.3) * _spread(level, LEVELS)
        points[anchored] = anchoring.solved(points[anchored], levers[0], anchors, levels / (1 + levels), box)
    return points


def _niches(points: Array, free: list[str]) -> NDArray[np.intp]:
    niches = (points[:, -2] > 0).astype(np.intp)
    for name, edges in NICHES.items():
        if name in free:
            niches = niches * (len(edges) + 1) + np.searchsorted(edges, points[:, free.index(name)])
    return niches


def starts(anchoring: Anchoring, rated: Rating, box: Box) -> tuple[Array, NDArray[np.intp]]:
    """The best point of each niche, and those niches' numbers.

    `rated` gives points back with their errors' SDs fitted, and each one's negative log-likelihood.
    """
    rng, free = np.random.default_rng(0), anchoring.coordinates.free
    cube = rng.random((DRAWS, len(free) + 3))
    points, nll = rated(_stocks(cube, anchoring, box))
    for spread in (*SPREADS, None):
        kept = best_of_each(_niches(points, free), nll)
        cube, points, nll = cube[kept], points[kept], nll[kept]
        if spread is None:
            break
        parents = cube.repeat(OFFSPRING, axis=0)
        young = np.clip(parents + spread * rng.standard_normal(parents.shape), 0, 1)
        young_points, young_nll = rated(_stocks(young, anchoring, box))
        cube, points = np.vstack([cube, young]), np.vstack([points, young_points])
        nll = np.append(nll, young_nll)
    return points, _niches(points, free)
