"""Baranov's catch equation, forwards and backwards."""

from pathlib import Path
from typing import Any

import numpy as np

from assess.inference.compile.cache import compiled
from assess.stock.operating import Array

MAX_F = 5.0  # no fleet fishes harder
POWER = 8  # a fleet with a soft limit falls short of its catch by the share (F / MAX_F)^POWER
SOURCES = tuple(Path(__file__).with_stem(stem) for stem in ("baranov", "catch_solver"))


def mean_survival(Z: Any, xp: Any = np, survival: Any = None) -> Any:
    """Mean numbers over a year, for each fish alive at its start. Catch is F times numbers times this.

    `Z` is total mortality a year. A caller that has `survival`, which is e^−Z, saves an exponential.
    """
    return (-xp.expm1(-Z) if survival is None else 1 - survival) / Z


def survivors(numbers: Array, survival: Array, plus_group: bool) -> Array:
    """Numbers at age a year later, with no recruits."""
    left = numbers * survival
    aged = np.zeros_like(left)
    aged[..., 1:] = left[..., :-1]
    if plus_group:
        aged[..., -1] += left[..., -1]
    return aged


def rates_for_catches(
    catches: Array,
    selectivity: Array,
    biomass: Array,
    other_Z: Array,
    most: Array | float = MAX_F,
    usual_Z: Array | None = None,
) -> Array:
    """The rates, (draws, fleets), at which fleets that fish together take their catches.

    `selectivity` is (draws, fleets, ages); `biomass` and all other mortality are (draws, ages).
    A fleet that cannot take its catch fishes at its `most`, and never past MAX_F. A guess at the total
    mortality, `usual_Z`, only shortens the search.
    """
    kernel = compiled("assess.age.biology.quota_kernel", [Path(__file__).with_stem("quota_kernel"), *SOURCES])
    rates = np.zeros(catches.shape)
    arrays = catches, selectivity, biomass, other_Z, np.minimum(most + rates, MAX_F)
    if usual_Z is not None:
        exposed = np.einsum("dfa,da->df", selectivity, biomass * mean_survival(usual_Z))
        rates[:] = np.minimum(catches / (exposed + 1e-200), arrays[-1])
    kernel.find_rates(*(np.require(array, float, ["C", "W"]) for array in arrays), rates)
    return rates
