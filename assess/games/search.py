"""Searches along a line, for every draw at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from assess import deadline
from assess.games.normal_form import Array

GOLDEN = (5**0.5 - 1) / 2
GRID = np.linspace(0, 1, 11) ** 2  # finer near zero, where a crowded player's best reply lies
FINE_GRID = np.linspace(0, 1, 81) ** 2
STEPS = 26  # narrow the bracket to a millionth of the range
PEAKS = 3  # the most that are climbed
LEVEL = 1e-9  # peaks that differ by less than this share are equally high
CROSSED, CROSSINGS = 1e-11, 40  # the share of its range by which a function may miss zero; the most steps


def maximise(f: Callable[[Array], Array], low: Array, high: Array, grid: Array = GRID) -> Array:
    """The point between `low` and `high` at which `f` is highest, for each draw; of equals, the lowest.

    All arrays are (draws,). Each peak that shows on the grid is climbed, since the highest point of a grid
    need not be beside the highest peak. SciPy's elementwise minimiser needs the peak inside its bracket, and
    here it is often at an end.
    """
    points = low + grid[:, None] * (high - low)
    values = np.array([f(point) for point in points])
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=-np.inf)
    peaks = (values > padded[:-2]) & (values >= padded[2:])
    order = np.argsort(np.where(peaks, -values, np.inf), axis=0, kind="stable")
    best, height = _climb(f, points, values, order[0])
    for rank in range(1, min(int(peaks.sum(axis=0).max()), PEAKS)):
        point, value = _climb(f, points, values, np.where(peaks.sum(axis=0) > rank, order[rank], order[0]))
        level = np.isclose(value, height, rtol=LEVEL, atol=0)
        better = np.where(level, point < best, value > height)
        best, height = np.where(better, point, best), np.where(better, value, height)
    return best


def _climb(
    f: Callable[[Array], Array], points: Array, values: Array, at: NDArray[np.intp]
) -> tuple[Array, Array]:
    """The top of the peak beside each draw's point `at`, and its height, by golden sections."""
    draws = np.arange(len(at))
    a, b = points[np.maximum(at - 1, 0), draws], points[np.minimum(at + 1, len(points) - 1), draws]
    c, d = b - GOLDEN * (b - a), a + GOLDEN * (b - a)
    fc, fd = f(c), f(d)
    for _ in range(STEPS):
        deadline.check()
        left = fc >= fd
        a, b = np.where(left, a, c), np.where(left, d, b)
        new = np.where(left, b - GOLDEN * (b - a), a + GOLDEN * (b - a))
        value = f(new)
        c, d = np.where(left, new, d), np.where(left, c, new)
        fc, fd = np.where(left, value, fd), np.where(left, fc, value)
    higher = np.maximum(fc, fd) > values[at, draws]
    top = np.where(higher, np.where(fc >= fd, c, d), points[at, draws])
    return top, np.where(higher, np.maximum(fc, fd), values[at, draws])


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


def crossing(f: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The point between `low` and `high` at which a rising `f` reaches zero, for each draw.

    It is `low` if `f` is never under zero, and `high` if it is never over. This is false position (Illinois),
    which needs a few calls where bisection needs dozens, if `f` is near a line.
    """
    a, b, fa, fb = low, high, f(low), f(high)
    point, close, side = np.where(fb <= 0, high, low), CROSSED * (fb - fa), 0 * fa
    seeking = (fa < 0) & (fb > 0)
    for _ in range(CROSSINGS):
        if not seeking.any():
            break
        point = np.where(seeking, a - fa * (b - a) / np.where(seeking, fb - fa, 1.0), point)
        value = f(point)
        over = value > 0
        # An end that stays twice running has its value halved, or it might never move.
        fa = np.where(over, np.where(side > 0, fa / 2, fa), value)
        fb = np.where(over, value, np.where(side < 0, fb / 2, fb))
        a, b, side = np.where(over, a, point), np.where(over, point, b), np.sign(value)
        seeking &= np.abs(value) > close
    return point


def reach(x: Array, step: Array, upper: Array) -> Array:
    """How many steps keep all of `x`, which is (choices, draws), from 0 to `upper`. It may be infinite."""
    room = np.where(step > 0, upper - x, x)
    return np.divide(room, np.abs(step), out=np.full_like(x, np.inf), where=step != 0).min(axis=0)
