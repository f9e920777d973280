"""The best fit of a production model to one index, by brute force. It shares no code with the package.

Differential evolution is run forwards from the first biomass, backwards from the last, and with K solved so
that the first depletion is at either of its limits. q and sigma are solved for exactly.
"""

import numpy as np
from numba import njit

# The model's limits, as docs/production-models.md gives them. K is in largest catches.
LEAST_R, MOST_R, MOST_K, LEAST_START, EXTINCT, LEAST_SD = 1e-8, 2.0, 1e7, 1e-4, 1e-5, 0.01
FORWARDS, BACKWARDS, UNFISHED, EMPTY = range(4)
IMPOSSIBLE = 1e9


@njit
def growth(B, r, K, fox):
    return r * B * (np.log(K / B) if fox else 1 - B / K)


@njit
def year_before(B, catch, r, K, fox):
    """The smaller biomass that leads to B, or infinity if none does."""
    total = B + catch
    if not fox:
        square = (1 + r) ** 2 - 4 * r * total / K
        return 2 * total / (1 + r + np.sqrt(square)) if square >= 0 else np.inf
    # With y = 1 + r ln(K / before), before = total / y, and y - r ln y = 1 + r ln(K / total).
    target = 1 + r * np.log(K / total)
    if not target > r - r * np.log(r):
        return np.inf
    y = 2 * (abs(target) + 2 * r)
    for _ in range(100):
        change = (y - r * np.log(y) - target) / (1 - r / y)
        y -= change
        if abs(change) < 1e-9 * y:
            break
    return total / y


@njit
def run_back(B, last, catches, r, K, fox):
    B[-1] = last
    for year in range(len(catches) - 1, -1, -1):
        B[year] = year_before(B[year + 1], catches[year], r, K, fox)
        if B[year] == np.inf:
            B[0] = np.inf
            return


@njit
def run_on(B, first, catches, r, K, fox):
    B[0] = first
    for year in range(len(catches)):
        B[year + 1] = B[year] + growth(B[year], r, K, fox) - catches[year]
        if not B[year + 1] > 0:
            B[-1] = 0
            return


@njit
def nll(x, way, catches, log_index, fox):
    """At x, which is the logs of r, K, and the first depletion or the last biomass."""
    r, K, level, B = np.exp(x[0]), np.exp(x[1]), np.exp(x[2]), np.ones(len(catches) + 1)
    if way == FORWARDS:
        run_on(B, level * K, catches, r, K, fox)
    elif way == BACKWARDS:
        run_back(B, level, catches, r, K, fox)
    elif way == EMPTY:
        K, previous, previous_miss = 1 / LEAST_START, 1.0, np.nan
        for _ in range(30):  # the secant method, on the log scale
            run_back(B, level, catches, r, K, fox)
            miss = np.log(B[0] / K / LEAST_START)
            if not 1e-11 < abs(miss) < np.inf or miss == previous_miss:
                break
            slope = 1.0 if np.isnan(previous_miss) else (previous_miss - miss) / np.log(K / previous)
            previous, previous_miss, K = K, miss, K * np.exp(miss / max(slope, 0.1))
        if not (abs(B[0] / K / LEAST_START - 1) <= 1e-10 and K <= MOST_K):
            return IMPOSSIBLE
    else:
        small, K = 0.5, 1e4
        for _ in range(54):
            middle = np.sqrt(small * K)
            run_on(B, middle, catches, r, middle, fox)
            small, K = (small, middle) if B[-1] > level else (middle, K)
        ahead = np.zeros(len(B))
        run_on(ahead, K, catches, r, K, fox)
        B[:] = np.inf
        run_back(B, level, catches, r, K, fox)
        gaps = np.abs(ahead / B - 1)
        meeting = gaps.argmin()
        if gaps[meeting] > 1e-9:
            return IMPOSSIBLE
        B[: meeting + 1] = ahead[: meeting + 1]
    if not (LEAST_START * (1 - 1e-9) <= B[0] / K <= 1 and B.min() >= EXTINCT * B[0]):
        return IMPOSSIBLE
    residuals = (log_index - np.log(B[:-1]))[np.isfinite(log_index)]
    variance = max(residuals.var(), LEAST_SD**2)
    return len(residuals) * (np.log(2 * np.pi * variance) + residuals.var() / variance) / 2


@njit
def evolve(low, high, way, catches, log_index, fox, seed, size=30, generations=200):
    np.random.seed(seed)
    pool = low + (high - low) * np.random.random((10 * size, 3))
    heights = np.array([nll(x, way, catches, log_index, fox) for x in pool])
    fittest = np.argsort(heights)[:size]
    pool, heights = pool[fittest], heights[fittest]
    for _ in range(generations):
        for member in range(size):
            a, b, c = np.random.randint(0, size, 3)
            trial = pool[a] + np.random.uniform(0.4, 1) * (pool[b] - pool[c])
            trial = np.minimum(np.maximum(trial, low), high)
            height = nll(trial, way, catches, log_index, fox)
            if height <= heights[member]:
                pool[member], heights[member] = trial, height
        if heights.max() - heights.min() < 1e-5:
            break
    return heights.min()


def least_nll(catches, index, fox, *, unfished=False):
    """The least negative log-likelihood, and the least among stocks whose K is as good as unbounded.

    Those are the stocks at a limit: they have the largest K, or began at the least depletion.
    """
    data = catches / catches.max(), np.log(index), fox
    rates = [(LEAST_R, 0.02), (0.02, 0.15), (0.15, 0.5), (0.5, 1.0), (1.0, MOST_R)]
    last = (1e-6, 1e3)
    if unfished:
        anywhere = [(FORWARDS, (0.5, 1e3), (1, 1)), (UNFISHED, (1, 1), last)]
        unbounded = [(FORWARDS, (MOST_K, MOST_K), (1, 1))]
    else:
        anywhere = [(UNFISHED, (1, 1), last)]
        for sizes in [(0.5, 30), (30, MOST_K)]:
            anywhere += [(FORWARDS, sizes, (LEAST_START, 1)), (BACKWARDS, sizes, last)]
        unbounded = [(FORWARDS, (MOST_K, MOST_K), (LEAST_START, 1)), (EMPTY, (1, 1), last)]

    def least(searches):
        boxes = [(way, np.log([r, K, level]).T.copy()) for way, K, level in searches for r in rates]
        return min(evolve(*box, way, *data, seed) for seed, (way, box) in enumerate(boxes))

    at_limit = least(unbounded)
    return min(least(anywhere), at_limit), at_limit
