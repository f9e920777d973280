"""Any prior as a cubic spline of its log density, so that one compiled kernel serves them all.

The spline is over asinh((u − centre) / width), where u is the parameter freed of its bounds. Its error is
under 1e-5 in the log density, and about 1e-3 beside a kink such as a triangle's peak.
"""

from math import inf, isfinite

import numpy as np

from assess.stock.operating import Array
from assess.study.priors import Prior

KNOTS = 1024
# A table is these, then four coefficients for each piece.
LOW, HIGH, CENTRE, WIDTH, FIRST, STEP, HEAD = range(7)
SIZE = HEAD + 4 * (KNOTS - 1)


def coarse(values: Array | float, bits: int = 30) -> Array:
    """Rounded, so that the same stock in other units gives the sampler the very same numbers."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**bits), exponent - bits)


def freed(x: Array, low: float, high: float) -> Array:
    """Values without their bounds, which are in the kernel's units."""
    with np.errstate(all="ignore"):
        return np.log(x - low) - (np.log(high - x) if isfinite(high) else 0.0)


def tabulate(prior: Prior, unit: float = 1.0, *, jacobian: bool = True) -> Array:
    """For the quantity over `unit`. With `jacobian` it is the density of u, and otherwise of the quantity."""
    from scipy.interpolate import CubicSpline

    low, high = (float(coarse(end / unit)) if isfinite(end) else inf for end in prior.support)
    centre, width = 0.0, 1.0
    if prior.dist != "Flat":
        with np.errstate(all="ignore"):
            quartiles = freed(prior.quantile([0.25, 0.5, 0.75]) / unit, low, high)
        # Very vague priors have quartiles past any plausible value, but their detail is near one.
        if np.isfinite(quartiles).all() and quartiles[2] - quartiles[0] < 20:
            centre = round(float(quartiles[1]), 6)
            width = float(coarse(min((quartiles[2] - quartiles[0]) / 2, 1.0), 12))

    def log_density(t: Array) -> Array:
        u = centre + width * np.sinh(t)
        with np.errstate(all="ignore"):
            if isfinite(high):
                x, stretch = low + (high - low) / (1 + np.exp(-u)), -np.logaddexp(0, u) - np.logaddexp(0, -u)
            else:
                x, stretch = low + np.exp(u), u
            density = prior.log_density(x * unit) + (stretch if jacobian else 0.0)
        # Close to a bound, rounding hides the distance from it.
        clear = (x - low > 1e-7 * abs(low)) & (x < high * (1 - 1e-7)) & (np.abs(u) < 200)
        return np.where(clear & np.isfinite(density), density, -inf)

    survey = np.linspace(-10, 10, 401)
    heights = log_density(survey)
    top = heights[200]
    usable = survey[heights > top - 1e6]
    knots = np.linspace(usable[0], usable[-1], KNOTS)
    heights = np.maximum(log_density(knots) - top, -2e6)
    pieces = CubicSpline(knots, coarse(heights + np.copysign(1, heights), 26) - np.copysign(1, heights)).c
    return np.concatenate([[low, high, centre, width, knots[0], knots[1] - knots[0]], pieces.T.ravel()])
