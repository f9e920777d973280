"""Baranov's catch equation, forwards and backwards."""

from pathlib import Path
from typing import Any

import numpy as np

from assess.inference.cache import compiled
from assess.operating import Array

MAX_F = 5.0  # no fleet fishes harder


def mean_survival(Z: Any, xp: Any = np) -> Any:
    """Mean numbers over a year, for each fish alive at its start. Catch is F times numbers times this."""
    return -xp.expm1(-Z) / Z


def survivors(numbers: Array, survival: Array, plus_group: bool) -> Array:
    """Numbers at age a year later, with no recruits."""
    left = numbers * survival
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
    here = Path(__file__).parent
    kernel = compiled("assess.age.biology.quota_kernel", [here / "quota_kernel.py", here / "elimination.py"])
    rates = np.zeros(catches.shape)
    arrays = catches, selectivity, biomass, other_Z, np.minimum(most + rates, MAX_F)
    kernel.find_rates(*(np.require(array, float, ["C", "W"]) for array in arrays), rates)
    return rates
