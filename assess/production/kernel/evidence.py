"""What bears on the path. These terms come last, so each gives its derivatives as it goes."""

from math import inf, lgamma, log, log1p

from assess.production.equations import (
    LEAST_DEPLETION,
    MOST_DEPLETION,
    MOST_PROCESS_SIGMA,
    MOST_SIGMA,
    STIFFNESS,
)
from assess.production.kernel import layout as at
from assess.production.kernel.common import between, jit, option, part, spline, spread
from assess.production.kernel.tabulated import HIGH, LOW, SIZE
from assess.stock.operating import Array


@jit
def _student_constant(nu: float) -> float:
    return lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu) / 2


@jit
def indices(inputs: Array, w: Array) -> float:
    """The log likelihood of the index values, up to a constant."""
    series, state, timing = part(inputs, at.SERIES), part(inputs, at.STATE), part(inputs, at.TIMING)
    observed, known = part(inputs, at.LOG_INDEX), part(inputs, at.KNOWN_VARIANCE)
    theta, d_theta, x, d_x = w[at.THETA], w[at.D_THETA], w[at.X], w[at.D_X]
    power, drift, sigma = (
        theta[at.HYPERSTABILITY],
        log1p(theta[at.CREEP]),
        at.SCALARS + option(inputs, at.INDICES),
    )
    nu, total, last_variance, log_variance = theta[at.NU], 0.0, 0.0, 0.0
    for n in range(len(series)):
        s, t, late = int(series[n]), int(state[n]), timing[n]
        now, variance = between(x, t, late), known[n] + theta[sigma + s] ** 2
        if variance != last_variance:
            last_variance, log_variance = variance, log(variance)
        miss = observed[n] - w[at.LOG_QK, s] - drift * (t + late) - power * now
        square, weight = miss * miss / variance, 1.0
        if nu > 0:
            weight = (nu + 1) / (nu + square)
            total -= ((nu + 1) * log1p(square / nu) + log_variance) / 2
            d_theta[at.NU] += (weight * square / nu - log1p(square / nu)) / 2
        else:
            total -= (square + log_variance) / 2
        d_fit = weight * miss / variance
        d_theta[sigma + s] += (weight * square - 1) / variance * theta[sigma + s]
        d_theta[at.HYPERSTABILITY] += d_fit * now
        d_theta[at.CREEP] += d_fit * (t + late) / (1 + theta[at.CREEP])
        w[at.D_LOG_QK, s] += d_fit
        spread(d_x, t, late, d_fit * power)
    if nu > 0:
        total += len(series) * _student_constant(nu)
        # numba has no digamma.
        d_theta[at.NU] += (
            len(series) * (_student_constant(nu * 1.0001) - _student_constant(nu * 0.9999)) / (2e-4 * nu)
        )
    return total


@jit
def depletion_priors(inputs: Array, w: Array) -> float:
    """The log density of the priors on single years' depletion."""
    targets, tables, total = part(inputs, at.TARGETS), part(inputs, at.TABLES), 0.0
    for k in range(len(targets)):
        t, table = int(targets[k]), option(inputs, at.FREE) + k
        depletion = w[at.DEPLETION, t]
        above, below = depletion - tables[table * SIZE + LOW], tables[table * SIZE + HIGH] - depletion
        if above <= 0 or below <= 0:
            return -inf
        u = log(above)
        if below < inf:
            u -= log(below)
        height, slope = spline(tables, table, u)
        total += height
        w[at.D_X, t] += slope * depletion * (1 / above + 1 / below)
    return total


@jit
def _soft_ceiling(w: Array, slot: int, most: float) -> float:
    excess = max(log(w[at.THETA, slot] / most), 0.0)
    if excess > 0:
        w[at.D_THETA, slot] -= 2 * STIFFNESS * excess / w[at.THETA, slot]
    return -STIFFNESS * excess * excess


@jit
def soft_bounds(inputs: Array, w: Array) -> float:
    """JABBA's."""
    total, count = _soft_ceiling(w, at.PROCESS_SIGMA, MOST_PROCESS_SIGMA), option(inputs, at.INDICES)
    for s in range(count):
        total += _soft_ceiling(w, at.SCALARS + count + s, MOST_SIGMA)
    for t in range(len(part(inputs, at.REFERENCE))):
        excess = w[at.X, t] - min(max(w[at.X, t], log(LEAST_DEPLETION)), log(MOST_DEPLETION))
        total -= STIFFNESS * excess * excess
        w[at.D_X, t] -= 2 * STIFFNESS * excess
    return total
