"""The distributions of a record's catch, for numpy arrays and PyMC variables alike.

`eta` is the log of the mean, or of a lognormal's median, or the log odds of any catch. `dispersion` is a
lognormal's SD, a gamma's CV, or one over a negative binomial's θ; a Tweedie's is its φ for a catch of 1.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from assess.stock.operating import Array

NODES, REACH = 32, 16  # of the catches and of the series, in a Tweedie's normalising term
POWERS = 1.05, 1.95  # nearer to 1 a Tweedie's density is spiked, and nearer to 2 it has no zeros


def log_gamma(x: Any, xp: Any = np) -> Any:
    """By Stirling's series, to 1e-8. The gradient of PyTensor's own calls SciPy, which numba cannot cache."""
    z = x + 5
    series = (1 / 12 - (1 / 360 - 1 / (1260 * z * z)) / (z * z)) / z + np.log(2 * np.pi) / 2
    return (z - 0.5) * xp.log(z) - z + series - xp.log(x * (x + 1) * (x + 2) * (x + 3) * (x + 4))


def nodes(catch: Array) -> tuple[Array, Array]:
    """Logs of catches, and weights, whose sum of any smooth function is that over the catches above zero."""
    logs = np.log(catch[catch > 0])
    middle, half = (logs.max() + logs.min()) / 2, max(np.ptp(logs) / 2, 0.1)
    points = np.polynomial.chebyshev.chebpts1(NODES)
    distinct, counts = np.unique(logs, return_counts=True)
    sums = counts @ np.polynomial.chebyshev.chebvander((distinct - middle) / half, NODES - 1)
    return middle + half * points, np.asarray(
        np.linalg.solve(np.polynomial.chebyshev.chebvander(points, NODES - 1).T, sums)
    )


def tweedie_series(log_catch: Any, dispersion: Any, power: Any, xp: Any = np) -> Any:
    """The part of a Tweedie's log density that has no mean in it, by Dunn and Smyth's series.

    The sum is over the number of clumps. Where very many are likely, every so many terms stand for the rest.
    """
    shape, gammaln = (2 - power) / (power - 1), partial(log_gamma, xp=xp)
    likeliest = xp.exp((2 - power) * log_catch) / (dispersion * (2 - power))
    stride = xp.maximum(xp.floor(xp.sqrt(likeliest * (power - 1)) / 1.5), 1)
    clumps = xp.maximum(xp.floor(likeliest) - REACH * stride, 1)[:, None] + stride[:, None] * np.arange(
        2 * REACH + 1
    )
    each = shape * (log_catch - xp.log(dispersion * (power - 1))) - xp.log(dispersion * (2 - power))
    terms = clumps * each[:, None] - gammaln(clumps + 1) - gammaln(shape * clumps)
    total = special.logsumexp(terms, axis=1) if xp is np else xp.logsumexp(terms, axis=1)
    return total + xp.log(stride) - log_catch


def tweedie_kernel(catch: Any, eta: Any, dispersion: Any, power: Any, xp: Any = np) -> Any:
    """The rest of that log density."""
    return (
        catch * xp.exp((1 - power) * eta) / (1 - power) - xp.exp((2 - power) * eta) / (2 - power)
    ) / dispersion


def clumps(eta: Array, dispersion: float, power: float) -> tuple[Array, float, Array]:
    """A Tweedie as a Poisson number of gamma clumps: their mean number, and each one's shape and scale."""
    number = np.exp((2 - power) * eta) / (dispersion * (2 - power))
    return number, (2 - power) / (power - 1), dispersion * (power - 1) * np.exp((power - 1) * eta)


def score(family: str, catch: Array, eta: Array, dispersion: float, power: float) -> tuple[Array, Array]:
    """Each record's slope of log density in `eta`, and minus its curvature."""
    if family == "lognormal":
        return (np.log(catch) - eta) / dispersion**2, np.full(len(eta), dispersion**-2)
    if family == "binomial":
        chance = special.expit(eta)
        return (catch > 0) - chance, chance * (1 - chance)
    mean = np.exp(eta)
    if family == "negative-binomial":
        spread = 1 + dispersion * mean
        return (catch - mean) / spread, mean * (1 + dispersion * catch) / spread**2
    if family == "gamma":
        dispersion, power = dispersion**2, 2.0
    scale = mean ** (1 - power) / dispersion
    return (catch - mean) * scale, ((power - 1) * catch + (2 - power) * mean) * scale


def log_likelihood(family: str, catch: Array, eta: Array, dispersion: float, power: float) -> float:
    """Of all the records, apart from a constant and from a Tweedie's series."""
    if family == "lognormal":
        terms = -0.5 * ((np.log(catch) - eta) / dispersion) ** 2 - np.log(dispersion)
    elif family == "binomial":
        terms = (catch > 0) * eta - np.logaddexp(0, eta)
    elif family == "gamma":
        shape, ratio = dispersion**-2, catch * np.exp(-eta)
        terms = shape * (np.log(shape * ratio) - ratio) - special.gammaln(shape)
    elif family == "negative-binomial":
        size, odds = 1 / dispersion, eta + np.log(dispersion)
        terms = (
            special.gammaln(catch + size)
            - special.gammaln(size)
            + catch * odds
            - (catch + size) * np.logaddexp(0, odds)
        )
    else:
        terms = tweedie_kernel(catch, eta, dispersion, power)
    return float(terms.sum())


def chances(family: str, catch: Array, eta: Array, dispersion: float, power: float) -> tuple[Array, Array]:
    """The chance of a smaller catch than each, and of one no larger."""
    if family == "lognormal":
        below = special.ndtr((np.log(catch) - eta) / dispersion)
    elif family == "gamma":
        below = special.gammainc(dispersion**-2, catch * np.exp(-eta) / dispersion**2)
    elif family == "negative-binomial":
        ends = [
            special.betainc(1 / dispersion, x, 1 / (1 + dispersion * np.exp(eta)))
            for x in (catch.clip(1), catch + 1)
        ]
        return ends[0] * (catch > 0), ends[1]
    else:
        from scipy.stats import poisson

        number, shape, scale = clumps(eta, dispersion, power)
        # The number of clumps is taken at evenly spread quantiles, given that there is any.
        none = np.exp(-number)
        some = np.mean(
            [
                special.gammainc(shape * poisson.ppf(none + u * (1 - none), number).clip(1), catch / scale)
                for u in (np.arange(40) + 0.5) / 40
            ],
            axis=0,
        )
        return (none + (1 - none) * some) * (catch > 0), none + (1 - none) * some
    return below, below
