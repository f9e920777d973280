"""Priors as PyMC distributions."""

from collections.abc import Callable, Sequence
from math import inf, isfinite, log
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from assess.study.distributions import HALVES
from assess.study.priors import Prior

Lift = Callable[[Any], Any]  # from numbers to a tensor; see `Graph.number`
NOT_IN_PYMC = ("LogUniform", "GammaPrecision", "Flat")
# A flat prior cannot be drawn from, so in the graph it ends at this multiple of a typical value.
FLAT_REACH = 1e6


def _is_cut(prior: Prior) -> bool:
    return isfinite(prior.upper) or (
        isfinite(prior.lower) and not (prior.dist in HALVES and prior.lower == 0)
    )


def _uncut_log_density(dist: str, params: dict[str, Any], value: Any) -> Any:
    if dist == "Flat":
        return pt.zeros_like(value)
    if dist == "LogUniform":
        return -pt.log(value * pt.log(params["upper"] / params["lower"]))
    if dist == "GammaPrecision":
        return pm.logp(pm.Gamma.dist(**params), value**-2) + pt.log(2 / value**3)
    return pm.logp(getattr(pm, dist).dist(**params), value)


class Density:
    """The normalised log density of priors of one kind, with their numbers as tensors.

    One prior gives a scalar, and a sequence gives a vector.
    """

    def __init__(self, priors: Prior | Sequence[Prior], lift: Lift) -> None:
        self.scalar = isinstance(priors, Prior)
        self.priors = [priors] if isinstance(priors, Prior) else list(priors)
        self.first = first = self.priors[0]
        self.params = {key: lift(self.each(lambda p, key=key: p.params[key])) for key in first.params}  # type: ignore[misc]
        self.bounded = tuple(map(isfinite, first.support))
        halves = 2 if first.dist in HALVES else 1  # PyMC's half distributions already have the factor
        extras = (lambda p: log(halves * p.mass), lambda p: p.support[0], lambda p: p.support[1])
        self.inputs = [*self.params.values(), *(lift(self.each(extra)) for extra in extras)]

    def each(self, number: Callable[[Prior], Any]) -> Any:
        """A number of each prior, in the variable's shape."""
        values = np.array([number(prior) for prior in self.priors], float)
        return values[0] if self.scalar else values

    def __call__(self, value: Any, *inputs: Any) -> Any:
        *params, log_mass, low, high = inputs[: len(self.inputs)] or self.inputs
        density = _uncut_log_density(self.first.dist, dict(zip(self.params, params, strict=True)), value)
        return pt.switch((value >= low) & (value <= high), density - log_mass, -inf)

    def draw(self, rng: np.random.Generator, size: Any, typical: Any) -> Any:
        """Draws of shape `size`. `typical` sets the reach of a flat prior."""
        levels = rng.random(np.shape(typical) if size is None else size)
        if self.first.dist == "Flat":
            return FLAT_REACH * typical * levels
        if self.scalar:
            return self.first.quantile(levels)
        return np.stack([p.quantile(levels[..., place]) for place, p in enumerate(self.priors)], axis=-1)


def variable(
    name: str,
    priors: Prior | Sequence[Prior],
    lift: Lift,
    *,
    start: Any = None,
    lean: bool = False,
    **keys: Any,
) -> Any:
    """A random variable of the current model. It is one of PyMC's own distributions wherever that will do.

    `start` is where samplers begin, if the middle of the prior would be an impossible stock. With `lean`, a
    cut prior's mass is a number, which is quicker than PyMC's working it out at every step.
    """
    density = Density(priors, lift)
    first, (low, high) = density.first, density.inputs[-2:]
    if start is None and first.dist not in NOT_IN_PYMC:
        if not _is_cut(first):
            return getattr(pm, first.dist)(name, **density.params, **keys)
        whole = getattr(pm, first.dist).dist(**density.params)
        if not lean and _has_cdf(whole):
            ends = (end if finite else None for end, finite in zip((low, high), density.bounded, strict=True))
            return pm.Truncated(name, whole, *ends, **keys)
    return pm.CustomDist(
        name,
        *density.inputs,
        lift(density.each(usual_start) if start is None else start),
        logp=density,
        random=lambda *inputs, rng, size: density.draw(rng, size, inputs[-1]),
        support_point=lambda rv, size, *inputs: inputs[-1] + pt.zeros_like(inputs[0]),
        default_transform=_transform(density),
        class_name=first.dist,
        **keys,
    )


def _has_cdf(distribution: Any) -> bool:
    try:
        pm.logcdf(distribution, 1.0)
    except NotImplementedError:
        return False
    return True


def _transform(density: Density) -> Any:
    if density.first.support == (0, inf):
        return transforms.log
    if not any(density.bounded):
        return None

    def bounds(*inputs: Any) -> tuple[Any, ...]:
        return tuple(
            end if finite else None for end, finite in zip(inputs[-3:-1], density.bounded, strict=True)
        )

    return transforms.Interval(bounds_fn=bounds)


def usual_start(prior: Prior) -> float:
    """The prior's median, or a usual value where it is too vague to have a sensible one."""
    if prior.dist == "Flat":
        return prior.params.get("typical", 1.0)
    if prior.dist == "GammaPrecision":
        return min(max(0.2, prior.lower * 1.1), prior.upper * 0.9)
    return prior.value


def unconstrained_start(prior: Prior) -> tuple[float, float]:
    """The centre and spread of starting points, on the unbounded scale to which PyMC moves the variable."""
    if prior.dist in ("Flat", "GammaPrecision"):
        return float(prior.freed(usual_start(prior))), 0.4
    lower, middle, upper = prior.freed(prior.quantile([0.25, 0.5, 0.75]))
    return float(middle), float(min(0.75 * abs(upper - lower), 1.5))
