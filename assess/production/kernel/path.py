"""Depletion year by year, with the process errors' prior."""

from math import exp, inf, log, sqrt

from assess.operating import Array
from assess.production.equations import FLOOR
from assess.production.kernel import layout as at
from assess.production.kernel.common import HOPELESS, growth, jit, option, part


@jit
def _next(w: Array, t: int) -> float:
    return w[at.DEPLETION, t] * (1 + w[at.THETA, at.R] * w[at.GROWTH, t]) - w[at.REMOVED, t]


@jit
def path(v: Array, inputs: Array, w: Array) -> float:
    reference, z_at, jabba = part(inputs, at.REFERENCE), option(inputs, at.Z_AT), option(inputs, at.JABBA)
    x, precision, sd = w[at.X], w[at.PRECISION], w[at.THETA, at.PROCESS_SIGMA]
    total, mean = 0.0, w[at.THETA, at.INITIAL_DEPLETION]
    free_shape = part(inputs, at.PLACES)[at.SHAPE] >= 0
    for t in range(len(reference)):
        if not mean > 0:
            # No index warns of extinction after the last observation, so there it is a cliff edge.
            return -inf if t > option(inputs, at.LAST_SEEN) else HOPELESS
        w[at.EXPECTED, t] = x[t] = log(mean)
        w[at.DEPLETION, t] = mean
        if z_at >= 0:
            shrink = 1 / (1 + sd * sd * precision[t])
            force = w[at.PULL, t] - precision[t] * (x[t] - reference[t])
            shock = sd * force * shrink + sqrt(shrink) * v[z_at + t]
            total += (log(shrink) - shock * shock) / 2
            x[t] += sd * shock
            w[at.DEPLETION, t] = exp(x[t])
        rates = growth(x[t], w[at.DEPLETION, t], w[at.THETA, at.SHAPE], free_shape)
        w[at.GROWTH, t], w[at.GROWTH_BY_SHAPE, t] = rates
        mean = _next(w, t)
        if jabba and mean < FLOOR:
            mean = FLOOR
    return total


@jit
def path_back(v: Array, inputs: Array, w: Array) -> None:
    reference, z_at, jabba = part(inputs, at.REFERENCE), option(inputs, at.Z_AT), option(inputs, at.JABBA)
    theta, d_theta, d_x, precision = w[at.THETA], w[at.D_THETA], w[at.D_X], w[at.PRECISION]
    r, sd = theta[at.R], theta[at.PROCESS_SIGMA]
    for t in range(len(reference) - 1, -1, -1):
        d_expected = d_x[t]
        if z_at >= 0:
            shrink, gap, z = 1 / (1 + sd * sd * precision[t]), w[at.EXPECTED, t] - reference[t], v[z_at + t]
            force, root = w[at.PULL, t] - precision[t] * gap, sqrt(shrink)
            shock = sd * force * shrink + root * z
            d_shock = sd * d_x[t] - shock
            w[at.GRADIENT, z_at + t] = d_shock * root
            d_theta[at.PROCESS_SIGMA] += shock * d_x[t] + d_shock * force * shrink
            w[at.D_SHRINK, t] = d_shock * (sd * force + z / (2 * root)) + 0.5 / shrink
            w[at.D_PULL, t] = d_shock * sd * shrink
            w[at.D_PRECISION, t] = -w[at.D_PULL, t] * gap
            d_expected -= w[at.D_PULL, t] * precision[t]
        if t == 0:
            d_theta[at.INITIAL_DEPLETION] += d_expected / theta[at.INITIAL_DEPLETION]
        elif not (jabba and _next(w, t - 1) < FLOOR):
            d_mean, rate = d_expected / _next(w, t - 1), w[at.GROWTH, t - 1]
            d_stock = d_mean * w[at.DEPLETION, t - 1]
            d_x[t - 1] += d_stock * (1 + r * (theta[at.SHAPE] * rate - 1))
            d_theta[at.R] += d_stock * rate
            d_theta[at.SHAPE] += d_stock * r * w[at.GROWTH_BY_SHAPE, t - 1]
            w[at.D_REMOVED, t - 1] -= d_mean
