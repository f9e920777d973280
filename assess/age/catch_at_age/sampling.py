"""The best mode of a catch-at-age model with whitened states, and sampling from there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from assess.age.catch_at_age.coordinates import STATES, Whitened
from assess.inference.laplace import Approximation, Marginal
from assess.inference.progress import announce
from assess.inference.settings import SamplerSettings
from assess.inference.target import GraphTarget
from assess.notes import Note
from assess.stock.operating import Array

STIFF = 0.04  # of sigma_survival
ValuesAt = Callable[[GraphTarget, Array], dict[str, Array]]  # the model's parameters at a point


@dataclass(frozen=True)
class Sampler:
    """`stiff` says whether survival is so nearly exact that the states stay tied in these coordinates."""

    normal: Approximation
    stiff: bool

    def sample(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior of the model's variables, and the sampler's statistics."""
        if not (self.stiff or sampler.attempt):  # a low-rank mass matrix can double the cost
            sampler = replace(sampler, mass_matrix="diagonal")
        points, statistics = self.normal.sample(sampler, seed)
        return self.normal.target.posterior(points), statistics

    def approximate(self, sampler: SamplerSettings, seed: int) -> xr.Dataset:
        """The model's variables at draws of the normal approximation."""
        shape = sampler.chains, sampler.draws, len(self.normal.target.centre)
        return self.normal.target.posterior(
            self.normal.points(np.random.default_rng(seed).normal(size=shape))
        )


def at_best_mode(coordinates: Whitened, values_at: ValuesAt) -> Sampler:
    """The sampler about the best mode found, about which `coordinates` is left linearised.

    Scatter in the catches may be error or changing F, and each reading can have a mode. So the search is
    repeated from each.
    """
    target = GraphTarget(coordinates)
    announce(Note("sampling.finding_mode"))
    marginal, states = Marginal(target, STATES), coordinates.linear.rough()

    def linearise(parameters: Array) -> None:
        values = values_at(target, marginal.point(parameters))
        states[:] = coordinates.linear.improved(states, values, 10)
        coordinates.move_reference(states.copy(), values)
        target.refresh()

    def search(start: Array) -> tuple[float, Array, Array]:
        states[:] = coordinates.linear.rough()
        linearise(start)
        mode = marginal.mode(start, linearise) if start.size else start
        return marginal.cost(mode)[0], mode, states.copy()

    first = search(marginal.start)
    lean = np.array([name.startswith("sigma_catch") - name.startswith("sigma_F") for name in marginal.names])
    others = [search(np.where(lean, marginal.start + sign * lean, first[1])) for sign in (1, -1)]
    _, mode, states[:] = min([first, *others], key=lambda result: result[0])
    linearise(mode)
    stiff = values_at(target, marginal.point(mode))["sigma_survival"] < STIFF
    return Sampler(marginal.about(mode, 0.1), bool(stiff))
