"""The whole density, with the C signatures that nutpie calls. Importing this compiles it."""

from math import exp, inf, isfinite
from typing import Any

import numpy as np
from numba import carray, cfunc, njit, types

from assess.inference.chains import HOPELESS, IMPOSSIBLE
from assess.production.kernel import evidence, level
from assess.production.kernel import layout as at
from assess.production.kernel.common import OPTIONS, jit, option, part
from assess.production.kernel.parameters import (
    catchability,
    catchability_back,
    parameters,
    parameters_back,
    removals,
    removals_back,
)
from assess.production.kernel.path import path, path_back
from assess.production.kernel.smoother import process_errors, smooth, smooth_back
from assess.stock.operating import Array


@jit
def _evidence(inputs: Array, w: Array) -> float:
    total = evidence.indices(inputs, w) + evidence.depletion_priors(inputs, w)
    return total + evidence.soft_bounds(inputs, w) if option(inputs, at.JABBA) else total


@jit
def _density(v: Array, inputs: Array, w: Array) -> float:
    total = parameters(v, inputs, w) + removals(v, inputs, w)
    # With process error the index levels guide the path; without it the path sets them.
    if option(inputs, at.Z_AT) >= 0:
        reference = part(inputs, at.REFERENCE)
        total += catchability(v, inputs, w, reference)
        log_jacobian, tape = smooth(v, inputs, w)
        if not total + log_jacobian > HOPELESS / 2:
            return HOPELESS
        total += log_jacobian + process_errors(inputs, w) + _evidence(inputs, w)
        smooth_back(v, inputs, w, tape)
        catchability_back(inputs, w, reference, w[at.D_X])  # D_X is spent, so it can take what is not needed
    else:
        if not total > HOPELESS / 2:
            return HOPELESS
        total += path(inputs, w)
        if not total > HOPELESS / 2:
            return total
        total += catchability(v, inputs, w, w[at.X]) + _evidence(inputs, w)
        catchability_back(inputs, w, w[at.X], w[at.D_X])
        path_back(inputs, w)
    removals_back(v, inputs, w)
    parameters_back(v, inputs, w)
    return total


@jit
def _following(v: Array, inputs: Array, w: Array) -> float:
    """The density in the coordinates of level.py, where there are any."""
    numbers, free = part(inputs, at.FOLLOW), option(inputs, at.FREE)
    if not len(numbers):
        return _density(v, inputs, w)
    r, q, opening = int(numbers[level.R_PLACE]), int(numbers[level.Q_PLACE]), numbers[level.OPENING]
    shifts, pulls = numbers[level.HEAD :], numbers[level.HEAD + free :]
    slow = 1 / (1 + exp(v[r] - numbers[level.TURN]))
    width, u = exp(opening * slow), v.copy()
    u[q] = numbers[level.CENTRE] + width * v[q]
    for j in range(free):
        u[j] += shifts[j] * slow + pulls[j] * width * v[q]
    total, gradient = _density(u, inputs, w) + opening * slow, w[at.GRADIENT]
    d_level, d_slow = gradient[q], opening
    for j in range(free):
        d_level += gradient[j] * pulls[j]
        d_slow += gradient[j] * shifts[j]
    gradient[r] -= (d_slow + d_level * width * v[q] * opening) * slow * (1 - slow)
    gradient[q] = d_level * width
    return total


_DOUBLES = types.CPointer(types.float64)


@cfunc(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES), **OPTIONS)
def logp(size: int, point: Any, gradient: Any, result: Any, address: Any) -> int:
    """Write the log posterior and its gradient. Returns IMPOSSIBLE past a cliff edge, and otherwise 0."""
    v, inputs = carray(point, np.int64(size)), carray(address, int(address[0]))
    w = np.zeros((at.ROWS, max(len(v), len(part(inputs, at.FIXED)), len(part(inputs, at.REFERENCE)))))
    total = check = _following(v, inputs, w)
    for i in range(len(v)):
        gradient[i] = w[at.GRADIENT, i]
        check += gradient[i]
    result[0] = total
    if not (isfinite(check) and total > HOPELESS / 2):
        result[0] = HOPELESS
        for i in range(len(v)):
            gradient[i] = 0.0
    return IMPOSSIBLE if total == -inf else 0


@njit("f8[:, ::1](f8[:, ::1], f8[::1])", **OPTIONS)
def expand(points: Array, inputs: Array) -> Array:
    """Each point's coordinates, then its slots, then its log depletions."""
    size, slots, states = points.shape[1], len(part(inputs, at.FIXED)), len(part(inputs, at.REFERENCE))
    values = np.empty((len(points), size + slots + states))
    for row in range(len(points)):
        w = np.zeros((at.ROWS, max(size, slots, states)))
        _following(points[row], inputs, w)
        for i in range(size):
            values[row, i] = points[row, i]
        for i in range(slots):
            values[row, size + i] = w[at.THETA, i]
        for i in range(states):
            values[row, size + slots + i] = w[at.X, i]
    return values
