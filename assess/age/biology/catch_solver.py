"""Baranov's equation solved for the rates of fleets that fish together, for compiled code.

Projections and the age-structured production model both use it. Selectivity is (fleets, ages); biomass and
all other mortality are by age; and the rest are by fleet.
"""

import numpy as np
from numba import njit

from assess.age.biology.baranov import MAX_F, POWER
from assess.stock.operating import Array

inlined = njit(error_model="numpy", inline="always")
SURVIVAL, MEAN_SURVIVAL, MEAN_SLOPE, AVAILABLE = range(4)  # the rows of `work`


@inlined
def workspace(fleets: int, ages: int) -> tuple[Array, Array, Array]:
    """The arrays `work`, `gap` and `jac` that the other routines fill."""
    return np.empty((4, max(ages, fleets))), np.empty(fleets), np.empty((fleets, fleets))


@inlined
def solve(matrix: Array, vector: Array) -> None:
    """Gaussian elimination in place. These matrices are small and need no pivoting."""
    size = len(vector)
    for i in range(size):
        for j in range(size):
            if j != i:
                factor = matrix[j, i] / matrix[i, i]
                vector[j] -= factor * vector[i]
                for k in range(size):
                    matrix[j, k] -= factor * matrix[i, k]
    for i in range(size):
        vector[i] /= matrix[i, i]


@inlined
def balance(
    F: Array, catch: Array, sel: Array, biomass: Array, other_Z: Array, soft: bool,
    work: Array, gap: Array, jac: Array,
) -> None:  # fmt: skip
    """Put each fleet's catch less its target in `gap`, and the Jacobian in `jac`.

    A `soft` target falls short by the share (F / MAX_F)^POWER, which gives a collapsing stock a gradient.
    """
    fleets, ages = sel.shape
    for f in range(fleets):
        work[AVAILABLE, f] = 0.0
        for g in range(fleets):
            jac[f, g] = 0.0
    for a in range(ages):
        Z = other_Z[a]
        for f in range(fleets):
            Z += F[f] * sel[f, a]
        work[SURVIVAL, a] = np.exp(-Z)
        # Subtracting is quicker than expm1, and loses digits only near zero.
        work[MEAN_SURVIVAL, a] = mean = (-np.expm1(-Z) if Z < 0.01 else 1 - work[SURVIVAL, a]) / Z
        work[MEAN_SLOPE, a] = slope = (work[SURVIVAL, a] - mean) / Z
        for f in range(fleets):
            exposed = sel[f, a] * biomass[a]
            work[AVAILABLE, f] += exposed * mean
            for g in range(fleets):
                jac[f, g] += F[f] * exposed * slope * sel[g, a]
    for f in range(fleets):
        power = (F[f] / MAX_F) ** (POWER - 1) if soft else 0.0
        gap[f] = F[f] * work[AVAILABLE, f] - catch[f] * (1 - power * F[f] / MAX_F)
        jac[f, f] += work[AVAILABLE, f] + catch[f] * POWER * power / MAX_F + 1e-300


@inlined
def settle(
    F: Array, catch: Array, most: Array, sel: Array, biomass: Array, other_Z: Array, soft: bool,
    work: Array, gap: Array, jac: Array,
) -> None:  # fmt: skip
    """Newton's method from `F`, in place. `gap` keeps the last step, and `work` is from before it."""
    fleets = len(F)
    for _ in range(200):
        balance(F, catch, sel, biomass, other_Z, soft, work, gap, jac)
        for f in range(fleets):
            spent = gap[f] < 0 and (most[f] <= F[f] or work[AVAILABLE, f] < 1e-12 * catch[f])
            if spent or catch[f] <= 0:
                # A fleet that can do no more goes to its limit, and one with no quota stays in port.
                for g in range(fleets):
                    jac[f, g] = 1.0 if g == f else 0.0
                gap[f] = F[f] - most[f] if spent else F[f]
        solve(jac, gap)
        settled = True
        for f in range(fleets):
            new = min(max(F[f] - gap[f], F[f] / 4), most[f]) if catch[f] > 0 else 0.0
            # The error left after a step is about the square of the step.
            settled = settled and not abs(new - F[f]) > 1e-6 * new
            gap[f], F[f] = new - F[f], new
        if settled:
            break
