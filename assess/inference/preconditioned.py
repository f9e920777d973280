"""Sampling in coordinates where the parameters, like a model's whitened states, are about standard normal."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from assess.inference import nuts
from assess.inference.settings import SamplerSettings
from assess.inference.target import GraphTarget
from assess.stock.operating import Array


@dataclass(frozen=True)
class Preconditioned:
    """A normal approximation, in which the `free` coordinates are `centre` + `root` × normals."""

    target: GraphTarget
    free: Any  # the positions of the parameters among the coordinates
    centre: Array
    root: Array

    def points(self, standard: Array) -> Array:
        """The target's coordinates, from ones that are all about standard normal, on the last axis."""
        points = standard.copy()
        points[..., self.free] = self.centre[self.free] + standard[..., self.free] @ self.root.T
        return points

    def sample(self, sampler: SamplerSettings, seed: int) -> tuple[Array, xr.Dataset]:
        """NUTS draws as (chain, draw, coordinates), and their statistics."""
        size = len(self.centre)
        density = self.target.density(np.arange(size)[self.free], self.centre[self.free], self.root)
        start = partial(nuts.best_start, lambda point: density.at(point)[0], np.zeros(size), np.ones(size))
        standard, statistics = nuts.sample(density, start, sampler, seed)
        return self.points(standard), statistics


def root_at(gradient: Callable[[Array], Array], mode: Array, least: float) -> Array:
    """A root of the inverse Hessian of a cost with this gradient. No curvature counts as under `least`."""
    steps = 0.01 * np.eye(len(mode))
    hessian = np.array([(gradient(mode + x) - gradient(mode - x)) / 0.02 for x in steps])
    curvatures, axes = np.linalg.eigh((hessian + hessian.T).reshape(len(mode), len(mode)) / 2)
    return np.asarray(axes / np.sqrt(np.maximum(curvatures, least)))
