"""What the data from each year on say about that year's departure from the reference path.

This is a backward information filter: a departure d has the log likelihood pull × d − precision × d² / 2.
"""

from math import log1p

from assess.operating import Array
from assess.production.kernel import layout as at
from assess.production.kernel.common import between, growth, jit, option, part, spread


@jit
def _line(depletion: Array, w: Array, t: int) -> tuple[float, float, float]:
    """Next year's departure is about a × this year's + b. Also the reference path's fall in that year."""
    r, rate, fall = w[at.THETA, at.R], w[at.REFERENCE_GROWTH, t], depletion[t] / depletion[t + 1]
    a = fall * (1 + r * (w[at.THETA, at.SHAPE] * rate - 1))
    return a, fall * (1 + r * rate) - w[at.REMOVED, t] / depletion[t + 1] - 1, fall


@jit
def smooth(inputs: Array, w: Array) -> None:
    series, state, timing = part(inputs, at.SERIES), part(inputs, at.STATE), part(inputs, at.TIMING)
    observed, known = part(inputs, at.LOG_INDEX), part(inputs, at.KNOWN_VARIANCE)
    path, depletion = part(inputs, at.REFERENCE), part(inputs, at.REFERENCE_DEPLETION)
    theta, precision, pull, targets = w[at.THETA], w[at.PRECISION], w[at.PULL], part(inputs, at.TARGETS)
    power, drift, sigma = (
        theta[at.HYPERSTABILITY],
        log1p(theta[at.CREEP]),
        at.SCALARS + option(inputs, at.INDICES),
    )
    for n in range(len(series)):
        s, t, late = int(series[n]), int(state[n]), timing[n]
        weight = power / (known[n] + theta[sigma + s] ** 2)
        miss = observed[n] - w[at.LOG_QK, s] - drift * (t + late) - power * between(path, t, late)
        spread(precision, t, late, weight * power)
        spread(pull, t, late, weight * miss)
    for k in range(0, len(targets), 3):
        t = int(targets[k])
        precision[t] += targets[k + 2]
        pull[t] += targets[k + 2] * (targets[k + 1] - path[t])
    free_shape = part(inputs, at.PLACES)[at.SHAPE] >= 0
    for t in range(len(path) - 2, -1, -1):
        rates = growth(path[t], depletion[t], theta[at.SHAPE], free_shape)
        w[at.REFERENCE_GROWTH, t], w[at.REFERENCE_GROWTH_BY_SHAPE, t] = rates
        a, b, _ = _line(depletion, w, t)
        shrink = 1 / (1 + theta[at.PROCESS_SIGMA] ** 2 * precision[t + 1])
        precision[t] += a * a * precision[t + 1] * shrink
        pull[t] += a * (pull[t + 1] - precision[t + 1] * b) * shrink


@jit
def smooth_back(inputs: Array, w: Array) -> None:
    series, state, timing = part(inputs, at.SERIES), part(inputs, at.STATE), part(inputs, at.TIMING)
    observed, known = part(inputs, at.LOG_INDEX), part(inputs, at.KNOWN_VARIANCE)
    path, depletion = part(inputs, at.REFERENCE), part(inputs, at.REFERENCE_DEPLETION)
    theta, precision, pull = w[at.THETA], w[at.PRECISION], w[at.PULL]
    d_theta, d_precision, d_pull = w[at.D_THETA], w[at.D_PRECISION], w[at.D_PULL]
    sd, shape = theta[at.PROCESS_SIGMA], theta[at.SHAPE]
    for t in range(len(path)):
        by_shrink = w[at.D_SHRINK, t] * sd / (1 + sd * sd * precision[t]) ** 2
        d_precision[t] -= by_shrink * sd
        d_theta[at.PROCESS_SIGMA] -= by_shrink * 2 * precision[t]
        if t < len(path) - 1:
            a, b, fall = _line(depletion, w, t)
            shrink, force = 1 / (1 + sd * sd * precision[t + 1]), pull[t + 1] - precision[t + 1] * b
            d_a = (2 * d_precision[t] * a * precision[t + 1] + d_pull[t] * force) * shrink
            d_b = -d_pull[t] * a * precision[t + 1] * shrink
            d_precision[t + 1] += (d_precision[t] * a - d_pull[t] * b) * a * shrink
            d_pull[t + 1] += d_pull[t] * a * shrink
            w[at.D_SHRINK, t + 1] += (d_precision[t] * a * precision[t + 1] + d_pull[t] * force) * a
            rate, by_shape = w[at.REFERENCE_GROWTH, t], w[at.REFERENCE_GROWTH_BY_SHAPE, t]
            d_theta[at.R] += fall * (d_a * (shape * rate - 1) + d_b * rate)
            d_theta[at.SHAPE] += fall * theta[at.R] * (d_a * rate + (d_a * shape + d_b) * by_shape)
            w[at.D_REMOVED, t] -= d_b / depletion[t + 1]
    power, drift, sigma = (
        theta[at.HYPERSTABILITY],
        log1p(theta[at.CREEP]),
        at.SCALARS + option(inputs, at.INDICES),
    )
    for n in range(len(series)):
        s, t, late = int(series[n]), int(state[n]), timing[n]
        now, weight = between(path, t, late), 1 / (known[n] + theta[sigma + s] ** 2)
        miss = observed[n] - w[at.LOG_QK, s] - drift * (t + late) - power * now
        by_precision, by_pull = between(d_precision, t, late), between(d_pull, t, late)
        d_weight, d_miss = (by_precision * power + by_pull * miss) * power, by_pull * weight * power
        d_theta[sigma + s] -= d_weight * weight * weight * 2 * theta[sigma + s]
        d_theta[at.HYPERSTABILITY] += weight * (2 * by_precision * power + by_pull * miss) - d_miss * now
        d_theta[at.CREEP] -= d_miss * (t + late) / (1 + theta[at.CREEP])
        w[at.D_LOG_QK, s] -= d_miss
