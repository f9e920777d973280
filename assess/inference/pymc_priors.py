"""Priors as PyMC variables."""

from math import inf, isfinite
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from assess.inference.draws import pymc_name
from assess.study.distributions import HALVES
from assess.study.priors import Prior


def variable(name: str, prior: Prior) -> Any:
    """The prior as a variable of the current model, under its name in summary.csv.

    `labels.gather` folds variables named `q[cpue]` and `q[survey]` into one `q` over a dimension.
    """
    name = pymc_name(name)
    if prior.fixed:
        return pm.Deterministic(name, pt.constant(prior.value, dtype="float64"))
    if prior.dist in ("LogUniform", "GammaPrecision", "Flat"):
        return _custom(name, prior)
    lower = prior.lower if isfinite(prior.lower) and not (prior.dist in HALVES and prior.lower == 0) else None
    upper = prior.upper if isfinite(prior.upper) else None
    if lower is None and upper is None:
        return getattr(pm, prior.dist)(name, **prior.params, initval=prior.value)
    whole = getattr(pm, prior.dist).dist(**prior.params)
    low, high = (end if isfinite(end) else None for end in prior.support)
    try:
        pm.logcdf(whole, prior.value)
    except NotImplementedError:
        return _cut_by_hand(name, prior, whole)
    return pm.Truncated(name, whole, lower=low, upper=high, initval=prior.value)


def _transform(prior: Prior) -> Any:
    low, high = (end if isfinite(end) else None for end in prior.support)
    return None if low is None and high is None else pm.distributions.transforms.Interval(low, high)


def _cut_by_hand(name: str, prior: Prior, whole: Any) -> Any:
    """PyMC cannot truncate a distribution with no CDF; the missing constant changes no posterior."""
    value = pm.Flat(name, default_transform=_transform(prior), initval=prior.value)
    pm.Potential(f"{name} prior", pm.logp(whole, value))
    return value


def _custom(name: str, prior: Prior) -> Any:
    if prior.dist == "Flat":
        return pm.Flat(name, default_transform=_transform(prior), initval=1.0)

    def logp(value: Any) -> Any:
        return log_density(prior, value)

    def random(rng: Any = None, size: Any = None) -> Any:
        return prior.draw(rng, () if size is None else size)

    start = prior.value if prior.dist == "LogUniform" else min(max(0.2, prior.lower * 1.1), prior.upper * 0.9)
    return pm.CustomDist(name, logp=logp, random=random, default_transform=_transform(prior), initval=start)


def log_density(prior: Prior, value: Any) -> Any:
    """Up to a constant, for a prior on a quantity that other parameters determine."""
    if prior.dist == "LogUniform":
        density = -pt.log(value)
    elif prior.dist == "GammaPrecision":
        density = -(2 * prior.params["alpha"] + 1) * pt.log(value) - prior.params["beta"] / value**2
    else:
        density = pm.logp(getattr(pm, prior.dist).dist(**prior.params), value)
    low, high = prior.support
    return pt.switch((value >= low) & (value <= high), density, -inf)
