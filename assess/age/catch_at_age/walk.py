"""Log F by year and age as a random walk, whose steps are tied together across ages in one of two ways."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from scipy.fft import dct

from assess.age.catch_at_age.structure import FIRST_LOG_F, FIRST_SD, OLDEST_SD
from assess.components.chained import Chained
from assess.components.graph import Graph
from assess.stock.operating import Array

CATCH_SD = 0.2  # a guess that only scales the sampler's coordinates


def _cosines(size: int) -> Array:
    return dct(np.eye(size), norm="ortho", axis=0)


class _Waves(Transform):
    """From log F to cosine waves over years and ages, in which the walk's terms are independent.

    Each wave is scaled to about its posterior spread, which frees the walk's two sigmas to mix. Only the
    first `moving` waves over ages change through time. The variable's last inputs are those of `log_F_walk`.
    """

    name = "waves"
    ndim_supp = 2

    def __init__(self, ages: int, moving: int) -> None:
        self.ages, self.moving, self.by_age = ages, moving, _cosines(ages)

    def _scale(self, inputs: tuple[Any, ...]) -> Any:
        shared, apart, _, roughness, _ = inputs[-5:]
        variance = apart**2 + self.ages * shared**2 * (np.arange(self.moving) == 0)
        return (roughness[1:, None] / variance + CATCH_SD**-2) ** -0.5

    def forward(self, value: Any, *inputs: Any) -> Any:
        waves = pt.dot(pt.dot(inputs[-3], value), self.by_age.T)
        return pt.concatenate([waves[0], (waves[1:, : self.moving] / self._scale(inputs)).ravel()])

    def backward(self, value: Any, *inputs: Any) -> Any:
        by_year, waves = inputs[-3], self._scale(inputs) * value[self.ages :].reshape((-1, self.moving))
        level = pt.dot(value[: self.ages], self.by_age) * by_year[0, 0]
        return level + pt.dot(by_year[1:].T, pt.dot(waves, self.by_age[: self.moving]))

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(self._scale(inputs)).sum()


def log_F_walk(graph: Graph, shared_sd: Any, own_sd: Any, rough: Array, *, waves: bool = True) -> Any:
    """The variable `log_F`, with a step shared by all ages and one of each age's own.

    With no `own_sd`, selectivity is fixed. Samplers start from `rough`. Without `waves` its coordinates are
    left to the caller.
    """
    (years, ages), drifts = rough.shape, own_sd is not None

    def log_density(log_F: Any, shared: Any, apart: Any, *_: Any) -> Any:
        steps = log_F[1:] - log_F[:-1]
        mean = steps.sum(axis=1) / ages
        total = pm.logp(pm.Normal.dist(FIRST_LOG_F, FIRST_SD), log_F[0]).sum()
        total += pm.logp(pm.Normal.dist(0, pt.sqrt(shared**2 + apart**2 / ages)), mean).sum()
        if drifts:  # a year's steps differ from their mean in one way fewer than there are ages
            total -= ((steps - mean[:, None]) ** 2).sum() / (2 * apart**2)
            total -= steps.shape[0] * ((ages - 1) * pt.log(apart * np.sqrt(2 * np.pi)) + np.log(ages) / 2)
        return total

    def simulate(shared: Any, apart: Any, *_: Any, rng: np.random.Generator, size: Any) -> Array:
        shape = (*(size or ()), years)
        steps = shared * rng.standard_normal((*shape, 1)) + apart * rng.standard_normal((*shape, ages))
        steps[..., 0, :] = rng.normal(FIRST_LOG_F, FIRST_SD, (*shape[:-1], ages))
        return steps.cumsum(axis=-2)

    transform, by_year = _Waves(ages, ages if drifts else 1), _cosines(years)
    start = by_year @ rough @ transform.by_age.T
    # Halved, since a rough VPA takes the catches' errors for changes in F.
    graph.start(
        "log_F", np.append(start[0], start[1:, : transform.moving] / CATCH_SD / 2) if waves else rough, 0.3
    )
    return pm.CustomDist(
        "log_F",
        *(pt.as_tensor(sd, dtype="float64") for sd in (shared_sd, own_sd if drifts else 0.0)),
        graph.number(by_year),
        graph.number(4 * np.sin(np.pi * np.arange(years) / (2 * years)) ** 2),
        graph.number((rough + rough.mean(axis=0)) / 2),
        logp=log_density,
        random=simulate,
        support_point=lambda rv, size, *inputs: inputs[-1],
        signature="(),(),(y,y),(y),(y,a)->(y,a)",
        default_transform=transform if waves else None,
        class_name="RandomWalk",
        dims=("catch_year", "free_age"),
    )


def correlated_walk(graph: Graph, sd: Any, rho: Any, rough: Array, *, tied: bool) -> Any:
    """The variable `log_F`, whose steps have an SD at each age, and correlate by `rho` with the next.

    If `tied`, the oldest age starts near the one before.
    """
    ages = rough.shape[1]

    def steps(sd: Any, rho: Any) -> Chained:
        return Chained(sd, rho * (np.arange(ages) > 0), np.maximum(np.arange(ages) - 1, 0))

    def log_density(log_F: Any, sd: Any, rho: Any, _: Any) -> Any:
        first = pm.logp(pm.Normal.dist(FIRST_LOG_F, FIRST_SD), log_F[0, : ages - tied]).sum()
        if tied:
            first += pm.logp(pm.Normal.dist(log_F[0, -2], OLDEST_SD), log_F[0, -1])
        return first + steps(sd, rho).log_density(log_F[1:] - log_F[:-1], pt).sum()

    def simulate(sd: Any, rho: Any, like: Any, *, rng: np.random.Generator, size: Any) -> Array:
        moves = steps(np.ravel(sd), float(np.ravel(rho)[0])).draw(rng, (*(size or ()), like.shape[-2]))
        moves[..., 0, :] = rng.normal(FIRST_LOG_F, FIRST_SD, moves[..., 0, :].shape)
        if tied:
            moves[..., 0, -1] = rng.normal(moves[..., 0, -2], OLDEST_SD)
        return moves.cumsum(axis=-2)

    graph.start("log_F", (rough + rough.mean(axis=0)) / 2, 0.05)
    return pm.CustomDist(
        "log_F",
        sd,
        pt.as_tensor(rho, dtype="float64"),
        graph.number((rough + rough.mean(axis=0)) / 2),
        logp=log_density,
        random=simulate,
        support_point=lambda rv, size, *inputs: inputs[-1],
        signature="(a),(),(y,a)->(y,a)",
        class_name="CorrelatedWalk",
        dims=("catch_year", "free_age"),
    )
