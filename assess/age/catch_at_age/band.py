"""From standard normal coordinates to the states of a linear Gaussian model, and back, for compiled code.

Row i has the error e = offset + J·x, and the term (on_itself·e − before·e[previous])² / 2. J is given by
`starts`, `columns` and `slopes`, whose second row holds the slopes of the previous row. The states' precision
is L·Lᵀ, and x is their mean plus L⁻ᵀ·z. A band is stored by columns: `band[j, k]` is the entry in row j + k.
"""

from typing import Any

import numpy as np
from numba import njit

from assess.stock.operating import Array

compiled = njit(error_model="numpy")
at = np.uint64  # an index that cannot be negative needs no check for it


@compiled
def _factorise(band: Array, size: int) -> None:
    """Cholesky's factor, in place. The band has as many spare columns as its width."""
    width = band.shape[1]
    for j in range(size):
        column = band[j]
        root = np.sqrt(column[0])
        for k in range(width):
            column[k] /= root
        for k in range(1, width):
            later, factor = band[j + k], column[k]
            for m in range(width - k):
                later[at(m)] -= factor * column[at(k + m)]


@compiled
def _unfactorise(band: Array, slope: Array, size: int) -> None:
    """Turn the gradient in the factor into that in the matrix, in place."""
    width = band.shape[1]
    # The finished gradient is kept on both sides of its diagonal, so that no loop need add up in order.
    whole, total = np.zeros((len(band) + 1, 2 * width)), np.empty(width)
    for j in range(size - 1, -1, -1):
        column, column_slope = band[j], slope[j]
        total[:] = 0.0
        for k in range(1, width, 2):
            first, second = whole[j + k], whole[j + k + 1]
            one, two = column[k], column[k + 1] if k + 1 < width else 0.0
            for m in range(width):
                total[at(m)] += one * first[at(width - k + m)] + two * second[at(width - k - 1 + m)]
        for k in range(1, width):
            column_slope[k] = (column_slope[k] - total[k]) / column[0]
            column_slope[0] -= column_slope[k] * column[k]
            whole[j, at(width + k)] = whole[at(j + k), at(width - k)] = column_slope[k]
        column_slope[0] /= 2 * column[0]
        whole[j, width] = 2 * column_slope[0]


@compiled
def _solve(band: Array, vector: Array, size: int) -> None:
    for j in range(size):
        vector[j] = value = vector[j] / band[j, 0]
        for k in range(1, band.shape[1]):
            vector[at(j + k)] -= band[j, k] * value


@compiled
def _solve_transposed(band: Array, vector: Array, size: int) -> None:
    for j in range(size - 1, -1, -1):
        total = vector[j]
        for k in range(1, band.shape[1]):
            total -= band[j, k] * vector[at(j + k)]
        vector[j] = total / band[j, 0]


@compiled
def forward(
    z: Array,
    offset: Array,
    on_itself: Array,
    before: Array,
    previous: Any,
    starts: Any,
    columns: Any,
    slopes: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """The states, every row's error and the log Jacobian; then L and the whitened mean, for `backward`."""
    size, width = len(z), 1
    for i in range(len(offset)):
        if starts[i + 1] > starts[i]:
            width = max(width, columns[starts[i + 1] - 1] - columns[starts[i]] + 1)
    band, mean, whitened = np.zeros((size + width, width)), np.zeros(size + width), np.empty(len(columns))
    for i in range(len(offset)):
        residual = on_itself[i] * offset[i] - before[i] * offset[previous[i]]
        for p in range(starts[i], starts[i + 1]):
            whitened[at(p)] = value = on_itself[i] * slopes[0, at(p)] - before[i] * slopes[1, at(p)]
            column = columns[at(p)]
            mean[at(column)] -= value * residual
            for q in range(starts[i], p + 1):
                band[at(columns[at(q)]), at(column - columns[at(q)])] += value * whitened[at(q)]
    _factorise(band, size)
    _solve(band, mean, size)
    x = mean.copy()
    x[:size] += z
    _solve_transposed(band, x, size)
    errors = offset.copy()
    for i in range(len(offset)):
        for p in range(starts[i], starts[i + 1]):
            errors[i] += slopes[0, at(p)] * x[at(columns[at(p)])]
    return x[:size].copy(), errors, np.asarray(-np.log(band[:size, 0]).sum()), band, mean


@compiled
def backward(
    offset: Array, on_itself: Array, before: Array, previous: Any, starts: Any, columns: Any, slopes: Array,
    states: Array, band: Array, mean: Array, d_states: Array, d_errors: Array, d_jacobian: Any,
) -> tuple[Array, Array, Array, Array]:  # fmt: skip
    """The gradients in z, `offset`, `on_itself` and `before`."""
    size, width = len(states), band.shape[1]
    x, u = np.zeros(size + width), np.zeros(size + width)
    x[:size], u[:size] = states, d_states
    for i in range(len(offset)):
        for p in range(starts[i], starts[i + 1]):
            u[at(columns[at(p)])] += slopes[0, at(p)] * d_errors[i]
    _solve(band, u, size)
    v = u.copy()
    _solve_transposed(band, v, size)
    slope, whitened = np.zeros(band.shape), np.empty(len(columns))
    for j in range(size):
        for k in range(width):
            slope[j, k] = -x[at(j + k)] * u[j] - v[at(j + k)] * mean[j]
        slope[j, 0] -= d_jacobian.item() / band[j, 0]
    _unfactorise(band, slope, size)
    d_offset, d_itself, d_before = d_errors.copy(), np.zeros(len(on_itself)), np.zeros(len(on_itself))
    for i in range(len(offset)):
        residual, d_residual, plus, minus = (
            on_itself[i] * offset[i] - before[i] * offset[previous[i]],
            0.0,
            0.0,
            0.0,
        )
        for p in range(starts[i], starts[i + 1]):
            whitened[at(p)] = on_itself[i] * slopes[0, at(p)] - before[i] * slopes[1, at(p)]
        for p in range(starts[i], starts[i + 1]):
            column = columns[at(p)]
            total = slope[at(column), 0] * whitened[at(p)] - v[at(column)] * residual
            for q in range(starts[i], starts[i + 1]):
                other = columns[at(q)]
                total += slope[at(min(column, other)), at(abs(column - other))] * whitened[at(q)]
            d_residual -= whitened[at(p)] * v[at(column)]
            plus += total * slopes[0, at(p)]
            minus += total * slopes[1, at(p)]
        d_itself[i] = plus + d_residual * offset[i]
        d_before[i] = -minus - d_residual * offset[previous[i]]
        d_offset[i] += d_residual * on_itself[i]
        d_offset[previous[i]] -= d_residual * before[i]
    return u[:size].copy(), d_offset, d_itself, d_before
