"""The age-structured production model's dynamics, with their gradient written out.

It compiles as it loads, so call `dynamics.run`.
"""

from functools import partial

import numpy as np
from numba import njit

from assess.age.biology.baranov import MAX_F, POWER
from assess.age.biology.catch_solver import (
    MEAN_SLOPE,
    MEAN_SURVIVAL,
    SURVIVAL,
    balance,
    inlined,
    settle,
    solve,
    workspace,
)
from assess.age.production.dynamics import COLLAPSE, SHORTFALL
from assess.stock.operating import Array

VECTOR, MATRIX = "f8[::1], ", "f8[:, ::1], "
INPUTS, OPTIONS = 4 * VECTOR + 2 * MATRIX + VECTOR, "i8, b1, b1"
kernel = partial(njit, cache=True, nogil=True, error_model="numpy")


@kernel
def _recruits(ssb: float, a: float, b: float, ricker: bool) -> tuple[float, float, float]:
    """Recruits, and their slopes in SSB and in b."""
    if ricker:
        each = a * np.exp(-b * ssb)
        return each * ssb, each * (1 - b * ssb), -each * ssb * ssb
    each = a / (b + ssb)
    return each * ssb, each * b / (b + ssb), -each * ssb / (b + ssb)


@inlined
def _ssb(N: Array, spawning: Array) -> float:
    total = 0.0
    for a in range(len(N)):
        total += N[a] * spawning[a]
    return total


@kernel(INPUTS + OPTIONS)
def forward(
    start: Array, M: Array, weight: Array, spawning: Array, sel: Array, catch: Array, curve: Array,
    lag: int, plus_group: bool, ricker: bool,
) -> tuple[Array, Array]:  # fmt: skip
    """Numbers, as (years + 1, ages), and F, as (years, fleets)."""
    (years, fleets), ages = catch.shape, len(start)
    N, F, most = np.zeros((years + 1, ages)), np.zeros((years, fleets)), np.full(fleets, MAX_F)
    (work, gap, jac), biomass = workspace(fleets, ages), np.empty(ages)
    for a in range(ages):
        N[0, a] = start[a]
    for y in range(years):
        for f in range(fleets):
            if y and catch[y - 1, f] > 0:
                F[y, f] = min(F[y - 1, f] * catch[y, f] / catch[y - 1, f], MAX_F)
        for a in range(ages):
            biomass[a] = N[y, a] * weight[a]
        settle(F[y], catch[y], most, sel, biomass, M, True, work, gap, jac)
        for a in range(ages if plus_group else ages - 1):
            left = N[y, a] * work[SURVIVAL, a]
            for f in range(fleets):
                left *= 1 - gap[f] * sel[f, a]  # the last step, whose square is negligible
            N[y + 1, min(a + 1, ages - 1)] += left
        parents = _ssb(N[max(y + 1 - lag, 0)], spawning)
        N[y + 1, 0] += _recruits(parents, curve[0], curve[1], ricker)[0]
    return N, F


@kernel(INPUTS + 4 * MATRIX + OPTIONS)
def backward(
    start: Array, M: Array, weight: Array, spawning: Array, sel: Array, catch: Array, curve: Array,
    N: Array, F: Array, dN: Array, dF: Array, lag: int, plus_group: bool, ricker: bool,
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:  # fmt: skip
    """The gradient in each array that `forward` takes, from the gradients `dN` and `dF` in its results."""
    (years, fleets), ages = catch.shape, len(start)
    dN = dN.copy()
    dM, dweight, dspawning = np.zeros(ages), np.zeros(ages), np.zeros(ages)
    dsel, dcatch, dcurve = np.zeros(sel.shape), np.zeros(catch.shape), np.zeros(2)
    (work, gap, jac), biomass = workspace(fleets, ages), np.empty(ages)
    dZ, pull = np.empty(ages), np.empty(fleets)
    for y in range(years - 1, -1, -1):
        born = max(y + 1 - lag, 0)
        recruits, by_ssb, by_b = _recruits(_ssb(N[born], spawning), curve[0], curve[1], ricker)
        dR = dN[y + 1, 0]
        dcurve[0] += dR * recruits / curve[0]
        dcurve[1] += dR * by_b
        for a in range(ages):
            dN[born, a] += dR * by_ssb * spawning[a]
            dspawning[a] += dR * by_ssb * N[born, a]
            biomass[a] = N[y, a] * weight[a]
        balance(F[y], catch[y], sel, biomass, M, True, work, gap, jac)
        for f in range(fleets):
            pull[f] = dF[y, f]
        for a in range(ages):
            onward = (
                dN[y + 1, min(a + 1, ages - 1)] * work[SURVIVAL, a] if a + 1 < ages or plus_group else 0.0
            )
            dN[y, a] += onward
            dZ[a] = -onward * N[y, a]
            for f in range(fleets):
                pull[f] += dZ[a] * sel[f, a]
        # F is whatever closes the gap, so its gradient passes to all that the gap depends on.
        solve(jac.T.copy(), pull)
        for f in range(fleets):
            dcatch[y, f] = pull[f] * (1 - (F[y, f] / MAX_F) ** POWER)
        for a in range(ages):
            for f in range(fleets):
                push = -pull[f] * F[y, f]
                dN[y, a] += push * sel[f, a] * weight[a] * work[MEAN_SURVIVAL, a]
                dweight[a] += push * sel[f, a] * N[y, a] * work[MEAN_SURVIVAL, a]
                dsel[f, a] += push * weight[a] * N[y, a] * work[MEAN_SURVIVAL, a]
                dZ[a] += push * sel[f, a] * weight[a] * N[y, a] * work[MEAN_SLOPE, a]
            dM[a] += dZ[a]
            for f in range(fleets):
                dsel[f, a] += dZ[a] * F[y, f]
    return dN[0].copy(), dM, dweight, dspawning, dsel, dcatch, dcurve


@kernel(INPUTS + OPTIONS)
def smallest(
    start: Array, M: Array, weight: Array, spawning: Array, sel: Array, catch: Array, curve: Array,
    lag: int, plus_group: bool, ricker: bool,
) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array]:  # fmt: skip
    """The log of the least multiple of this stock that supplies the catches, and its gradient in each array.

    A stock that is larger by some factor fares as this one would with catches smaller by that factor.
    The search is quickest from a stock that is near the answer.
    """
    years, fleets = catch.shape
    target = (MAX_F**POWER * SHORTFALL) ** 2 * 2 * COLLAPSE
    low, high, reach = -np.inf, np.inf, 1e-4
    size, last, last_room, taken = 0.0, np.nan, np.nan, catch.copy()
    for _ in range(200):
        for y in range(years):
            for f in range(fleets):
                taken[y, f] = catch[y, f] * np.exp(-size)
        N, F = forward(start, M, weight, spawning, sel, taken, curve, lag, plus_group, ricker)
        strain = 0.0
        for rate in F.flat:
            strain += rate ** (2 * POWER)
        # Near the root this is about linear in size. Past a collapse it is flat, so there we bisect.
        room = (target / strain) ** (0.5 / POWER) - 1
        low, high = (low, size) if room > 0 else (size, high)
        if abs(room) < 1e-5 or high - low < 1e-14:
            break
        step = size - room * (size - last) / (room - last_room) if room > -0.25 else np.nan
        if room > -0.25:
            last, last_room = size, room
        if np.isfinite(high - low):
            size = step if low < step < high else (low + high) / 2
        else:
            size = step if abs(step - size) < reach and low < step < high else size - np.sign(room) * reach
            reach = min(10 * reach, 2.0)
    dF = F ** (2 * POWER - 1)
    slopes = backward(start, M, weight, spawning, sel, taken, curve, N, F, 0 * N, dF, lag, plus_group, ricker)
    scale = 1 / (slopes[5] * taken).sum()
    root = size + scale * (strain - target) / (2 * POWER)  # a last step, by Newton's method
    return (
        np.full(1, root), scale * slopes[0], scale * slopes[1], scale * slopes[2], scale * slopes[3],
        scale * slopes[4], scale * np.exp(-size) * slopes[5], scale * slopes[6],
    )  # fmt: skip
