"""The path with process error: its coordinates come from `production.smoother`, and its prior is here."""

from math import exp, isfinite, log, log1p

import numpy as np

from assess.inference.chains import HOPELESS
from assess.production.equations import FLOOR
from assess.production.kernel import layout as at
from assess.production.kernel.common import between, jit, option, part, spread
from assess.production.smoother.path import backward, forward
from assess.production.smoother.year import growth
from assess.stock.operating import Array

DYNAMICS = (at.R, at.SHAPE, at.PROCESS_SIGMA, at.INITIAL_DEPLETION)


@jit
def _dynamics(w: Array) -> Array:
    theta = np.empty(len(DYNAMICS))
    for place in range(len(DYNAMICS)):
        theta[place] = w[at.THETA, DYNAMICS[place]]
    return theta


@jit
def _evidence(inputs: Array, w: Array, back: bool) -> None:
    """Each year's precision and pull from the indices; or, going `back`, their derivatives."""
    series, state, timing = part(inputs, at.SERIES), part(inputs, at.STATE), part(inputs, at.TIMING)
    observed, known = part(inputs, at.LOG_INDEX), part(inputs, at.KNOWN_VARIANCE)
    theta, d_theta, sigma = w[at.THETA], w[at.D_THETA], at.SCALARS + option(inputs, at.INDICES)
    power, drift = theta[at.HYPERSTABILITY], log1p(theta[at.CREEP])
    for n in range(len(series)):
        s, t, late = int(series[n]), int(state[n]), timing[n]
        weight = 1 / (known[n] + theta[sigma + s] ** 2)
        miss = observed[n] - w[at.LOG_QK, s] - drift * (t + late)
        if not back:
            spread(w[at.PRECISION], t, late, weight * power * power)
            spread(w[at.PULL], t, late, weight * power * miss)
            continue
        by_precision, by_pull = between(w[at.D_PRECISION], t, late), between(w[at.D_PULL], t, late)
        d_weight, d_miss = (by_precision * power + by_pull * miss) * power, by_pull * weight * power
        d_theta[sigma + s] -= d_weight * weight * weight * 2 * theta[sigma + s]
        d_theta[at.HYPERSTABILITY] += weight * (2 * by_precision * power + by_pull * miss)
        d_theta[at.CREEP] -= d_miss * (t + late) / (1 + theta[at.CREEP])
        w[at.D_LOG_QK, s] -= d_miss


@jit
def smooth(v: Array, inputs: Array, w: Array) -> tuple[float, Array]:
    """Set the path from its coordinates. Returns the log Jacobian, and the tape for `smooth_back`."""
    guess, first = part(inputs, at.REFERENCE), option(inputs, at.Z_AT)
    states, precision, pull = len(guess), part(inputs, at.PRIOR_PRECISION), part(inputs, at.PRIOR_PULL)
    for t in range(states):
        w[at.PRECISION, t], w[at.PULL, t] = precision[t], pull[t]
    _evidence(inputs, w, False)
    x, log_jacobian, tape = forward(
        v[first : first + states], _dynamics(w), w[at.REMOVED], w[at.PRECISION], w[at.PULL], guess,
        option(inputs, at.PASSES), part(inputs, at.PLACES)[at.SHAPE] >= 0,
    )  # fmt: skip
    for t in range(states):
        w[at.X, t], w[at.DEPLETION, t] = x[t], exp(x[t])
    return log_jacobian if isfinite(log_jacobian) else HOPELESS, tape


@jit
def process_errors(inputs: Array, w: Array) -> float:
    """Their log density. It comes last, so it gives its derivatives as it goes."""
    theta, d_theta, x, d_x = w[at.THETA], w[at.D_THETA], w[at.X], w[at.D_X]
    r, shape, sd, states = (
        theta[at.R],
        theta[at.SHAPE],
        theta[at.PROCESS_SIGMA],
        len(part(inputs, at.REFERENCE)),
    )
    free_shape, floor = part(inputs, at.PLACES)[at.SHAPE] >= 0, FLOOR * option(inputs, at.JABBA)
    total, mean, rate, by_shape = -states * log(sd), theta[at.INITIAL_DEPLETION], 0.0, 0.0
    for t in range(states):
        if t:
            rate, by_shape = growth(x[t - 1], w[at.DEPLETION, t - 1], shape, free_shape)
            mean = max(w[at.DEPLETION, t - 1] * (1 + r * rate) - w[at.REMOVED, t - 1], floor)
        if not mean > 0:
            return HOPELESS
        shock = (x[t] - log(mean)) / sd
        total -= shock * shock / 2
        d_x[t] -= shock / sd
        d_theta[at.PROCESS_SIGMA] += (shock * shock - 1) / sd
        d_mean = shock / (sd * mean)
        if t == 0:
            d_theta[at.INITIAL_DEPLETION] += d_mean
        elif mean > floor:
            d_stock = d_mean * w[at.DEPLETION, t - 1]
            d_x[t - 1] += d_stock * (1 + r * (shape * rate - 1))
            d_theta[at.R] += d_stock * rate
            d_theta[at.SHAPE] += d_stock * r * by_shape
            w[at.D_REMOVED, t - 1] -= d_mean
    return total


@jit
def smooth_back(v: Array, inputs: Array, w: Array, tape: Array) -> None:
    """Pass the derivatives in the path back to its coordinates, the parameters and the removals."""
    states, first = len(part(inputs, at.REFERENCE)), option(inputs, at.Z_AT)
    d_z, d_dynamics, d_removed, d_precision, d_pull = backward(
        v[first : first + states], _dynamics(w), w[at.PRECISION], w[at.PULL], tape, w[at.D_X], 1.0,
        part(inputs, at.PLACES)[at.SHAPE] >= 0,
    )  # fmt: skip
    for t in range(states):
        w[at.GRADIENT, first + t], w[at.D_PRECISION, t], w[at.D_PULL, t] = d_z[t], d_precision[t], d_pull[t]
    for t in range(states - 1):
        w[at.D_REMOVED, t] += d_removed[t]
    for place in range(len(DYNAMICS)):
        w[at.D_THETA, DYNAMICS[place]] += d_dynamics[place]
    _evidence(inputs, w, True)
