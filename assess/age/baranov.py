"""Baranov's catch equation, forwards and backwards."""

from typing import Any

import numpy as np

from assess.operating import Array

MAX_F = 5.0  # no fleet fishes harder


def mean_survival(Z: Any, xp: Any = np) -> Any:
    """Mean numbers over a year, for each fish alive at its start. Catch is F times numbers times this."""
    return -xp.expm1(-Z) / Z


def survivors(numbers: Array, Z: Array, plus_group: bool) -> Array:
    """Numbers at age a year later, with no recruits."""
    left = numbers * np.exp(-Z)
    aged = np.zeros_like(left)
    aged[..., 1:] = left[..., :-1]
    if plus_group:
        aged[..., -1] += left[..., -1]
    return aged


def rates_for_catches(
    catches: Array, selectivity: Array, biomass: Array, other_Z: Array, most: Array | float = MAX_F
) -> Array:
    """The rates, (draws, fleets), at which fleets that fish together take their catches.

    `selectivity` is (draws, fleets, ages); `biomass` and all other mortality are (draws, ages).
    A fleet that cannot take its catch fishes at its `most`, and never past MAX_F.
    """
    rates = np.zeros(catches.shape)
    most = np.minimum(most + rates, MAX_F)
    # Two plain substitutions stay under the answer, and cost far less than the Newton steps that they save.
    for _ in range(2):
        mean = mean_survival(other_Z + np.einsum("dfa,df->da", selectivity, rates))
        available = np.einsum("dfa,da->df", selectivity, biomass * mean)
        rates = np.minimum(catches / np.maximum(available, 1e-12 * catches + 1e-300), most)
    rows, identity = np.arange(len(rates)), np.eye(catches.shape[1])
    for _ in range(100):
        F = rates[rows]
        Z = other_Z + np.einsum("dfa,df->da", selectivity, F)
        mean = mean_survival(Z)
        available = np.einsum("dfa,da->df", selectivity, biomass * mean)
        short = catches - F * available
        # Newton's step, in which fleets that can do no more stand still.
        spent = (short > 0) & ((most <= F) | (available < 1e-12 * catches))
        still = spent | (catches <= 0)
        slope = biomass * (1 - mean * Z - mean) / Z
        jacobian = F[..., None] * ((selectivity * slope[:, None]) @ selectivity.swapaxes(1, 2))
        jacobian = np.where(still[..., None], identity, jacobian + available[..., None] * identity)
        step = np.linalg.solve(jacobian, np.where(still, 0.0, short)[..., None])[..., 0]
        rates[rows] = new = np.where(still, most * spent, np.clip(F + step, F / 2, most))
        # The error left after a step is about the square of the step.
        moving = (np.abs(new - F) > 1e-6 * new).any(axis=1)
        if not moving.any():
            break
        if not moving.all():
            rows, catches, selectivity = rows[moving], catches[moving], selectivity[moving]
            biomass, other_Z, most = biomass[moving], other_Z[moving], most[moving]
    return rates
