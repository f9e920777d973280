"""The mode of the parameters with the states integrated out, from which sampling starts.

In whitened coordinates the density at zero states is Laplace's approximation to that marginal.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from assess.age.catch_at_age.coordinates import STATES, Whitened
from assess.inference.preconditioned import Preconditioned, root_at
from assess.inference.progress import announce
from assess.inference.settings import SamplerSettings
from assess.inference.target import GraphTarget
from assess.stock.operating import Array

ROUNDS, REACH, SETTLED = 25, 0.7, 0.02  # each round may move a parameter this far, on its unbounded scale
STIFF = 0.04  # of sigma_survival


@dataclass(frozen=True)
class Laplace(Preconditioned):
    """`stiff` says whether survival is so nearly exact that the states stay tied in these coordinates."""

    stiff: bool

    def walk(self, sampler: SamplerSettings, seed: int) -> tuple[Array, xr.Dataset]:
        """NUTS draws as (chain, draw, coordinates), and their statistics."""
        if not (self.stiff or sampler.attempt):  # a low-rank mass matrix can double the cost
            sampler = replace(sampler, mass_matrix="diagonal")
        return self.sample(sampler, seed)


ValuesAt = Callable[[GraphTarget, Array], dict[str, Array]]


@dataclass(frozen=True)
class _Search:
    coordinates: Whitened
    target: GraphTarget
    values_at: ValuesAt
    free: Any

    def cost(self, parameters: Array) -> tuple[float, Array]:
        """Minus the log density at zero states, and its gradient."""
        density, gradient = self.target.at(self.point(parameters))
        return -density, -gradient[self.free]

    def point(self, parameters: Array) -> Array:
        point = np.zeros(len(self.target.centre))
        point[self.free] = parameters
        return point

    def linearise(self, parameters: Array, state: Array) -> Array:
        """Move the reference from `state` to the states' mode under these parameters, and return it."""
        values = self.values_at(self.target, self.point(parameters))
        state = self.coordinates.linear.improved(state, values, 10)
        self.coordinates.move_reference(state, values)
        self.target.refresh()
        return state

    def mode(self, parameters: Array) -> tuple[float, Array, Array]:
        """The least cost, with its parameters and states, from moving each in turn until neither moves."""
        state = self.linearise(parameters, self.coordinates.linear.rough())
        for _ in range(ROUNDS * bool(len(parameters))):
            before, bounds = parameters, np.column_stack([parameters - REACH, parameters + REACH])
            parameters = minimize(self.cost, before, jac=True, bounds=bounds, options={"maxiter": 60}).x
            state = self.linearise(parameters, state)
            if np.abs(parameters - before).max() < SETTLED:
                break
        return self.cost(parameters)[0], parameters, state


def find(coordinates: Whitened, values_at: ValuesAt) -> Laplace:
    """The approximation at the best mode found, about which `coordinates` is left linearised.

    Scatter in the catches may be error or changing F, and each reading can have a mode. So the search is
    repeated from each.
    """
    target = GraphTarget(coordinates)
    announce("Finding the mode")
    places = target.coordinates(np.arange(len(target.centre), dtype=float)[None])
    lean, parameter = np.zeros(len(target.centre)), np.ones(len(target.centre), bool)
    for name, own in places.items():
        lean[own.astype(int)] = name.startswith("sigma_catch") - name.startswith("sigma_F")
        parameter[own.astype(int)] = name not in STATES
    free = np.flatnonzero(parameter)
    search = _Search(coordinates, target, values_at, free)
    found = [search.mode(target.centre[free])]
    for sign in (1, -1):  # each in turn, with the rest as the first search left them
        start = found[0][1].copy()
        start[lean[free] != 0] = (target.centre + sign * lean)[free][lean[free] != 0]
        found.append(search.mode(start))
    _, mode, state = min(found, key=lambda own: own[0])
    search.linearise(mode, state)
    # No prior here is flat, so a direction with next to no curvature is an artefact of an unfinished search.
    root, centre = root_at(lambda x: search.cost(x)[1], mode, 0.1), search.point(mode)
    return Laplace(target, free, centre, root, bool(values_at(target, centre)["sigma_survival"] < STIFF))
