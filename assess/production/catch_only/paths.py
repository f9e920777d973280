"""Propose paths of depletion that survive the catches and meet the priors on depletion.

A filter carries the chance of each cell of log depletion forwards, and a path is then drawn backwards from
it. The path's exact density is returned, so a coarse grid costs efficiency and never changes the posterior.
It compiles as it loads, so reach it through `sampler`.
"""

from math import ceil, erf, exp, inf, log, sqrt

import numpy as np
from numba import njit

from assess.production.catch_only.span import HIGHEST, LOWEST
from assess.production.smoother.year import growth
from assess.stock.operating import Array

jit = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", fastmath={"reassoc"})

REACH = 6.5  # process SDs, past which a year's error is never proposed
FINEST, COARSEST = 0.005, 0.12  # widths of a cell
TRACE = 1e-25  # the least weight of a cell under a prior on depletion, which may only just reach into it


@jit
def _normal_cdf(z: float) -> float:
    return (1 + erf(z / sqrt(2))) / 2


@jit
def _grow(mass: Array, grown: Array, removed: float, edges: Array, expected: Array) -> None:
    """Spread each cell's mass evenly over the depletions that it is expected to have a year later."""
    cells, cell = len(mass), 0
    expected[:] = 0.0
    for source in range(cells):
        low = min(grown[source], grown[source + 1]) - removed
        high = max(grown[source], grown[source + 1]) - removed
        if not (mass[source] > 0 and high > max(low, edges[0])):
            continue
        while cell > 0 and edges[cell] > low:
            cell -= 1
        while cell < cells - 1 and edges[cell + 1] <= low:
            cell += 1
        density = mass[source] / (high - low)
        for reached in range(cell, cells):
            if edges[reached] >= high:
                break
            overlap = min(high, edges[reached + 1]) - max(low, edges[reached])
            expected[reached] += density * max(overlap, 0.0)


@jit
def _scatter(expected: Array, taps: Array, mass: Array, first: int, last: int) -> None:
    """Add the year's process error, for the cells from `first` to before `last`."""
    side = len(taps) // 2
    for tap in range(len(taps)):
        start, end = max(first, side - tap), min(last, len(mass) + side - tap)
        if end > start:
            into, source, share = mass[start:end], expected[start + tap - side : end + tap - side], taps[tap]
            for cell in range(end - start):
                into[cell] += share * source[cell]


@jit
def _survivors(grown: Array, removed: float) -> tuple[int, int]:
    """The first cell that may outlive these removals, and the one after the last."""
    first, last = 0, len(grown) - 1
    while first < last and grown[first + 1] <= removed:
        first += 1
    while last > first and grown[last - 1] <= removed:
        last -= 1
    return first, last


@jit
def _weigh(mass: Array, cumulative: Array, width: float) -> None:
    """Multiply each cell by the mean over it of a prior on depletion, given as its running integral."""
    last = len(cumulative) - 1
    step = (HIGHEST - LOWEST) / last
    for cell in range(len(mass)):
        low, high = min(int(cell * width / step), last - 1), min(ceil((cell + 1) * width / step), last)
        mass[cell] *= max((cumulative[high] - cumulative[low]) / (high - low), TRACE)


@jit
def _choose(weights: Array, uniform: float) -> int:
    left, chosen = uniform * weights.sum(), -1
    for cell in range(len(weights)):
        if weights[cell] > 0:
            chosen, left = cell, left - weights[cell]
            if left <= 0:
                break
    return chosen


@jit
def _step_back(
    after: float, mass: Array, grown: Array, removed: float, edges: Array, sd: float, uniforms: Array
) -> tuple[float, float]:
    """Draw a year's log depletion given the next one's, and give its log density."""
    centre, weights = after + sd * sd, np.zeros(len(mass))
    least, most = exp(centre - REACH * sd), exp(centre + REACH * sd)
    for cell in range(len(mass)):
        start, end = grown[cell] - removed, grown[cell + 1] - removed
        low, high = max(min(start, end), least), min(max(start, end), most)
        if mass[cell] > 0 and high > low:
            chance = _normal_cdf((log(high) - centre) / sd) - _normal_cdf((log(low) - centre) / sd)
            weights[cell] = mass[cell] * chance / abs(end - start)
    cell = _choose(weights, uniforms[0])
    if cell < 0:
        return 0.0, inf
    start, end = grown[cell] - removed, grown[cell + 1] - removed
    low = (log(max(min(start, end), least)) - centre) / sd
    high = (log(min(max(start, end), most)) - centre) / sd
    level = _normal_cdf(low) + uniforms[1] * (_normal_cdf(high) - _normal_cdf(low))
    for _ in range(26):  # numba has no inverse of erf
        middle = (low + high) / 2
        low, high = (middle, high) if _normal_cdf(middle) < level else (low, middle)
    score = (low + high) / 2
    expected, size = exp(centre + sd * score), edges[cell + 1] - edges[cell]
    depletion = edges[cell] + size * (expected - start) / (end - start)
    density = mass[cell] * depletion / (weights.sum() * size * expected * sd * sqrt(2 * np.pi))
    return log(depletion), log(density) - score * score / 2


@jit
def _one(
    theta: Array, removed: Array, priors: Array, places: Array, widest: float, uniforms: Array, path: Array
) -> float:
    r, shape, sd, first = theta[0], theta[1], theta[2], log(theta[3])
    cells = ceil((HIGHEST - LOWEST) / max(min(sd / 2, widest, COARSEST), FINEST))
    width = (HIGHEST - LOWEST) / cells
    logs = LOWEST + width * np.arange(cells + 1)
    edges, grown = np.exp(logs), np.empty(cells + 1)
    for edge in range(cells + 1):
        grown[edge] = edges[edge] * (1 + r * growth(logs[edge], edges[edge], shape, False)[0])
    # Rounding to cells scatters the stock too, so the error that is added is smaller by as much.
    side = ceil(REACH * sd / width) + 1
    taps = np.exp(
        -((width * np.arange(-side, side + 1)) ** 2) / (2 * max(sd**2 - width**2 / 6, width**2 / 8))
    )
    mass, expected = np.zeros((len(path), cells)), np.empty(cells)
    for state in range(len(path)):
        if state:
            _grow(mass[state - 1], grown, removed[state - 1], edges, expected)
            low, high = _survivors(grown, removed[state]) if state < len(removed) else (0, cells)
            _scatter(expected, taps, mass[state], low, high)
        else:
            mass[0] = np.exp(-(((logs[1:] - width / 2 - first) / max(sd, width / 2)) ** 2) / 2)
        for prior in range(len(places)):
            if places[prior] == state:
                _weigh(mass[state], priors[prior], width)
        total = mass[state].sum()
        if not total > 1e-250:
            return inf
        row, scale = mass[state], 1 / total
        for cell in range(cells):
            # Subnormal numbers are very slow, and no path comes from there.
            row[cell] = row[cell] * scale if row[cell] * scale > 1e-60 else 0.0
    cell = _choose(mass[-1], uniforms[-1, 0])
    path[-1] = logs[cell] + width * uniforms[-1, 1]
    log_density = log(mass[-1, cell] / width)
    for state in range(len(path) - 2, -1, -1):
        path[state], added = _step_back(
            path[state + 1], mass[state], grown, removed[state], edges, sd, uniforms[state]
        )
        log_density += added
    return log_density


@njit(
    "void(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[::1], f8, f8[:, :, ::1], f8[:, ::1], f8[::1])",
    cache=True,
    nogil=True,
    error_model="numpy",
)
def propose(
    theta: Array,
    removed: Array,
    priors: Array,
    places: Array,
    widest: float,
    uniforms: Array,
    paths: Array,
    log_densities: Array,
) -> None:
    """Fill in a path for each row of `theta`, and its log density, which is infinite if there is no path.

    A row holds r, the shape, the process SD and initial depletion, and `removed` is its catches over K.
    `priors` are the running integrals of the priors on the states at `places`. `widest` limits a cell.
    """
    for row in range(len(theta)):
        log_densities[row] = _one(theta[row], removed[row], priors, places, widest, uniforms[row], paths[row])
