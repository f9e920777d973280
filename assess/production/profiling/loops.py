"""The compiled loops behind `shooting`, which describes their arguments."""

from functools import partial
from math import exp, expm1, log, sqrt

import numpy as np
from numba import njit

from assess.stock.operating import Array

JOINED = 1e-8  # the largest relative gap at which a forward and a backward path count as one
ROUNDING = 1e-13

helper = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")
entry = partial(njit, cache=True, nogil=True, error_model="numpy")


@helper
def _crowding(depletion: float, shape: float) -> float:
    if shape == 2:
        return depletion - 1
    if shape == 1:
        return log(depletion)
    return expm1((shape - 1) * log(depletion)) / (shape - 1)


@helper
def _advance(depletion: float, growth: float, shape: float, removed: float) -> float:
    return depletion - growth * depletion * _crowding(depletion, shape) - removed


@helper
def _slope(crowding: float, growth: float, shape: float) -> float:
    """The derivative of the next depletion with respect to this one."""
    return 1 - growth * (1 + shape * crowding)


@helper
def _retreat(later: float, growth: float, shape: float, removed: float) -> float:
    """The least depletion from which one step leads to `later`, or NaN if there is none."""
    # The step is concave, so Newton's method climbs to that root once it is below it.
    wanted = later + removed
    depletion = min(wanted, 1.0) / (1 + growth)
    for _ in range(60):
        crowding = _crowding(depletion, shape)
        slope, excess = _slope(crowding, growth, shape), depletion * (1 - growth * crowding) - wanted
        if slope <= 0:
            if excess < 0:
                break
            depletion /= 2
        elif abs(excess) < 1e-9 * slope * depletion:
            return depletion - excess / slope
        else:
            depletion = max(depletion - excess / slope, depletion / 100)
    return np.nan


@helper
def _forwards(
    path: Array, start: int, r: float, shape: float, removed: Array, lengths: Array, floor: float
) -> None:
    for step in range(start, len(lengths)):
        later = _advance(path[step], r * lengths[step], shape, removed[step])
        path[step + 1] = later if later >= floor else floor / (2 - max(later / floor, -1e100))


@entry("f8[:, ::1](f8[::1], f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8)")
def paths(
    first: Array,
    r: Array,
    shape: Array,
    removed: Array,
    lengths: Array,
    anchors: Array,
    levels: Array,
    trace: float,
) -> Array:
    depletion, backward = np.empty((len(first), len(lengths) + 1)), np.empty(len(lengths) + 1)
    for row in range(len(first)):
        path, anchor, floor = depletion[row], int(anchors[row]), trace * first[row]
        path[0] = first[row]
        _forwards(path, 0, r[row], shape[row], removed[row], lengths, floor)
        if anchor == 0:
            continue
        backward[anchor], join, least_gap = levels[row], -1, JOINED
        for state in range(anchor, -1, -1):
            gap = abs(path[state] / backward[state] - 1)
            if gap < least_gap:
                join, least_gap = state, gap
            if gap < ROUNDING or state == 0 or not backward[state] > 0:
                break
            growth = r[row] * lengths[state - 1]
            backward[state - 1] = _retreat(backward[state], growth, shape[row], removed[row, state - 1])
        if join >= 0:
            for state in range(join + 1, anchor + 1):
                path[state] = backward[state]
            _forwards(path, anchor, r[row], shape[row], removed[row], lengths, floor)
    return depletion


@entry("f8[:, ::1](f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], f8[::1])")
def responses(path: Array, first: Array, r: Array, shape: Array, removed: Array, lengths: Array) -> Array:
    response = np.empty((len(first) - 1, len(path)))
    for row in range(1, len(first)):
        change = first[row] - first[0]
        response[row - 1, 0] = change / path[0]
        for step in range(len(lengths)):
            crowding = _crowding(path[step], shape[0])
            change *= _slope(crowding, r[0] * lengths[step], shape[0])
            change -= (r[row] - r[0]) * lengths[step] * path[step] * crowding
            change -= removed[row, step] - removed[0, step]
            response[row - 1, step + 1] = change / path[step + 1]
    return response


@entry("f8[::1](f8[::1], f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], f8)")
def factors(
    first: Array,
    r: Array,
    shape: Array,
    removed: Array,
    lengths: Array,
    anchors: Array,
    levels: Array,
    least: Array,
    most: Array,
    direction: float,
) -> Array:
    count = len(anchors)
    roots = np.empty(count)
    for row in range(count):
        twice = row + count
        factor, stride, moved = 1.0, 1e-3, 0.0
        over, under = np.nan, np.nan  # factors that leave the stock over and under its level
        miss_over, miss_under = np.inf, -np.inf
        for _ in range(200):
            # Written so that a tiny factor on a term that is proportional to it loses no digits.
            depletion = (2 * first[row] - first[twice]) + factor * (first[twice] - first[row])
            rate = (2 * r[row] - r[twice]) + factor * (r[twice] - r[row])
            for step in range(int(anchors[row])):
                if not depletion > 0:
                    depletion = -np.inf
                    break
                once, doubled = removed[row, step], removed[twice, step]
                taken = (2 * once - doubled) + factor * (doubled - once)
                depletion = _advance(depletion, rate * lengths[step], shape[row], taken)
            miss = depletion - levels[row]
            if abs(miss) < 1e-15 * levels[row]:
                break
            # An end that stays twice running counts for half, as in the Illinois method.
            if miss > 0:
                over, miss_over, miss_under = factor, miss, miss_under / (2 if moved > 0 else 1)
            else:
                under, miss_under, miss_over = factor, miss, miss_over / (2 if moved < 0 else 1)
            moved = miss
            if np.isnan(over + under):
                further = factor * exp(stride * direction * (-1 if miss > 0 else 1))
                further, stride = min(max(further, least[row]), most[row]), 5 * stride
                if further == factor:
                    break
                factor = further
            elif abs(over - under) < 1e-15 * over:
                factor = over
                break
            else:
                factor = over + (under - over) * miss_over / (miss_over - miss_under)
                if not (factor - over) * (factor - under) < 0:
                    factor = sqrt(over * under)
        roots[row] = factor
    return roots
