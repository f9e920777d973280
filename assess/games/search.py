"""Searches along a line, for every draw at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from assess.games.normal_form import Array

GOLDEN = (5**0.5 - 1) / 2
GRID = np.linspace(0, 1, 11) ** 2  # finer near zero, where a crowded player's best reply lies
STEPS = 26  # narrow the bracket to a millionth of the range


def maximise(f: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The point between `low` and `high` at which `f` is highest, for each draw; of equals, the lowest.

    All arrays are (draws,). SciPy's elementwise minimiser needs the peak inside its bracket, and here it is
    often at an end.
    """
    points = low + GRID[:, None] * (high - low)
    values = np.array([f(point) for point in points])
    at, draws = values.argmax(axis=0), np.arange(len(low))
    a, b = points[np.maximum(at - 1, 0), draws], points[np.minimum(at + 1, len(GRID) - 1), draws]
    c, d = b - GOLDEN * (b - a), a + GOLDEN * (b - a)
    fc, fd = f(c), f(d)
    for _ in range(STEPS):
        left = fc >= fd
        a, b = np.where(left, a, c), np.where(left, d, b)
        new = np.where(left, b - GOLDEN * (b - a), a + GOLDEN * (b - a))
        value = f(new)
        c, d = np.where(left, new, d), np.where(left, c, new)
        fc, fd = np.where(left, value, fd), np.where(left, fc, value)
    return np.where(np.maximum(fc, fd) > values[at, draws], np.where(fc >= fd, c, d), points[at, draws])


def last_true(
    holds: Callable[[Array], NDArray[np.bool_]], low: Array, high: Array, halvings: int = 40
) -> Array:
    """The point between `low` and `high` at which a condition stops holding, for each draw, by bisection.

    It is `low` if the condition never holds, and `high` if it holds there. All arrays are (draws,).
    """
    always, a, b = holds(high), low, high
    for _ in range(halvings):
        middle = (a + b) / 2
        still = holds(middle)
        a, b = np.where(still, middle, a), np.where(still, b, middle)
    return np.where(always, high, a)
