"""The mode of a model's parameters, a normal approximation about it, and sampling in that one's coordinates.

Where a model's states are whitened, its density at zero states is Laplace's approximation to the marginal
density of its parameters.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.optimize import minimize

from assess.inference import nuts
from assess.inference.settings import SamplerSettings
from assess.inference.target import GraphTarget
from assess.stock.operating import Array

ROUNDS, REACH, SETTLED = 30, 0.6, 0.02  # each round may move a parameter this far, on its unbounded scale
WORST_COST = 1e9  # the optimiser's line search cannot come back from an infinite one


@dataclass(frozen=True)
class Approximation:
    """A normal, in which the `free` coordinates are `centre` + `root` × normals and the rest are standard."""

    target: GraphTarget
    free: NDArray[np.intp]
    centre: Array
    root: Array

    def points(self, standard: Array) -> Array:
        """The target's coordinates, from ones that are all about standard normal, on the last axis."""
        points = standard.copy()
        points[..., self.free] = self.centre + standard[..., self.free] @ self.root.T
        return points

    def sample(self, sampler: SamplerSettings, seed: int) -> tuple[Array, xr.Dataset]:
        """NUTS draws of the target itself as (chain, draw, coordinates), and their statistics."""
        density = self.target.density(self.free, self.centre, self.root)
        zeros, ones = np.zeros(density.size), np.ones(density.size)
        start = partial(nuts.best_start, lambda point: density.at(point)[0], zeros, ones)
        standard, statistics = nuts.sample(density, start, sampler, seed)
        return self.points(standard), statistics


class Marginal:
    """A target's density as a function of its parameters alone. `states` names its whitened variables."""

    def __init__(self, target: GraphTarget, states: Collection[str] = ()) -> None:
        self.target = target
        places = target.coordinates(np.arange(len(target.centre), dtype=float)[None])
        # The variable to which each parameter belongs, and its position among the coordinates.
        self.names = [name for name, at in places.items() if name not in states for _ in at.flat]
        self.free = np.array([i for name, at in places.items() if name not in states for i in at.flat], int)
        self.start = target.centre[self.free]

    def point(self, parameters: Array) -> Array:
        """The target's coordinates, with every state at zero."""
        point = np.zeros(len(self.target.centre))
        point[self.free] = parameters
        return point

    def cost(self, parameters: Array) -> tuple[float, Array]:
        """Minus the log density, and its gradient."""
        density, gradient = self.target.at(self.point(parameters))
        return min(-density, WORST_COST), -gradient[self.free]

    def mode(self, parameters: Array, linearise: Callable[[Array], None]) -> Array:
        """Move the parameters and the history about which the states are whitened, until both settle."""
        for _ in range(ROUNDS):
            before, bounds = parameters, np.column_stack([parameters - REACH, parameters + REACH])
            if parameters.size:  # a study may fix them all, and leave only the states to sample
                parameters = minimize(self.cost, before, jac=True, bounds=bounds, options={"maxiter": 45}).x
            linearise(parameters)
            if parameters.size and np.abs(parameters - before).max() < SETTLED:
                break
        return parameters

    def about(self, mode: Array, least_curvature: float) -> Approximation:
        """The normal with the cost's curvature at `mode`. A flatter direction is an unfinished search's."""
        slopes = [self.cost(mode + step)[1] - self.cost(mode - step)[1] for step in 0.01 * np.eye(len(mode))]
        hessian = np.reshape(slopes, (len(mode), len(mode))) / 0.02
        curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        return Approximation(self.target, self.free, mode, axes / np.sqrt(curvatures.clip(least_curvature)))
