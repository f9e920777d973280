"""Pella-Tomlinson dynamics, of which Schaefer (shape 2) and Fox (shape 1) are cases.

Depletion is biomass over K. `xp` is numpy or pytensor.tensor, and everything broadcasts over draws.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

SCHAEFER, FOX = 2.0, 1.0


def _bend(shape: Any, xp: Any) -> Any:
    """Shape less one, kept off zero so that one formula reaches Fox's limit."""
    if xp is np and isinstance(shape, float):
        return shape - 1 if abs(shape - 1) >= 1e-9 else 1e-9
    return xp.where(xp.abs(shape - 1) < 1e-9, 1e-9, shape - 1)


def surplus(depletion: Any, r: Any, shape: Any, xp: Any = np) -> Any:
    """A year's production over K."""
    if isinstance(shape, float) and shape == SCHAEFER:
        return r * depletion * (1 - depletion)
    bend = _bend(shape, xp)
    return -r * depletion * xp.expm1(bend * xp.log(xp.maximum(depletion, 1e-300))) / bend


def advance(depletion: Any, r: Any, shape: Any, removed: Any, xp: Any = np) -> Any:
    """Next year's depletion before process error, given removals over K. Zero or less is extinction."""
    return depletion + surplus(depletion, r, shape, xp) - removed


def run(first: Any, r: Any, shape: Any, removed: Any, settle: Callable[[Any, int], Any]) -> Any:
    """Depletion as (draws, states), from its first value and removals over K as (draws, catch years).

    `settle` takes expected depletion and the number of its state, and gives what depletion turns out to be.
    """
    path = [settle(first, 0)]
    for state, taken in enumerate(removed.T, 1):
        path.append(settle(advance(path[-1], r, shape, taken), state))
    return np.stack(np.broadcast_arrays(*path), axis=-1)


def equilibrium(rate: Any, r: Any, shape: Any, xp: Any = np) -> Any:
    """The depletion at which production equals `rate` times biomass."""
    bend = _bend(shape, xp)
    fall = bend * rate / r
    return xp.where(fall < 1, xp.exp(xp.log1p(-xp.where(fall < 1, fall, 0.0)) / bend), 0.0)


def yield_per_K(r: Any, shape: Any, xp: Any = np) -> Any:
    """MSY over K."""
    bend = _bend(shape, xp)
    return r / shape * xp.exp(-xp.log1p(bend) / bend)


def reference_points(r: Any, K: Any, shape: Any, xp: Any = np) -> dict[str, Any]:
    """MSY in the unit of K a year, BMSY in the unit of K, and FMSY as yearly catch over biomass."""
    rate = r / shape
    biomass = K * equilibrium(rate, r, shape, xp)
    return {"MSY": rate * biomass, "BMSY": biomass, "FMSY": rate}
