"""Baranov's equation solved for rates. It compiles as it loads, so call `baranov.rates_for_catches`."""

import numpy as np
from numba import njit

from assess.age.biology.elimination import inlined, solve
from assess.operating import Array


@inlined
def _available(F: Array, sel: Array, biomass: Array, other_Z: Array, available: Array, jac: Array) -> None:
    """Each fleet's catch for a unit of its rate, and the Jacobian of the catches."""
    fleets, ages = sel.shape
    for f in range(fleets):
        available[f] = 0.0
        for g in range(fleets):
            jac[f, g] = 0.0
    for a in range(ages):
        Z = other_Z[a]
        for f in range(fleets):
            Z += F[f] * sel[f, a]
        dead = -np.expm1(-Z) if Z < 0.01 else 1 - np.exp(-Z)  # exp is quicker, and loses digits only near 0
        mean = dead / Z
        slope = (1 - dead - mean) / Z
        for f in range(fleets):
            exposed = sel[f, a] * biomass[a]
            available[f] += exposed * mean
            for g in range(fleets):
                jac[f, g] += F[f] * exposed * slope * sel[g, a]
    for f in range(fleets):
        jac[f, f] += available[f]


@njit(
    "void(f8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])",
    cache=True,
    nogil=True,
    error_model="numpy",
)
def find_rates(
    catches: Array, selectivity: Array, biomass: Array, other_Z: Array, most: Array, rates: Array
) -> None:
    """Newton's method for each draw, upwards from `rates` of zero."""
    draws, fleets = catches.shape
    available, step, jac = np.empty(fleets), np.empty(fleets), np.empty((fleets, fleets))
    for d in range(draws):
        F, catch = rates[d], catches[d]
        for _ in range(100):
            _available(F, selectivity[d], biomass[d], other_Z[d], available, jac)
            for f in range(fleets):
                step[f] = catch[f] - F[f] * available[f]
                spent = step[f] > 0 and (most[d, f] <= F[f] or available[f] < 1e-12 * catch[f])
                if spent or catch[f] <= 0:
                    # A fleet that can do no more goes to its limit, and one with no quota stays in port.
                    for g in range(fleets):
                        jac[f, g] = 1.0 if g == f else 0.0
                    step[f] = most[d, f] - F[f] if spent else 0.0
            solve(jac, step)
            settled = True
            for f in range(fleets):
                new = min(max(F[f] + step[f], F[f] / 2), most[d, f])
                # The error left after a step is about the square of the step.
                settled = settled and not abs(new - F[f]) > 1e-6 * new
                F[f] = new
            if settled:
                break
