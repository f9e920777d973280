"""Reference points for every draw. `pattern` is F at age for one unit of the stock's F, as (draws, ages)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from assess.age.biology.baranov import MAX_F
from assess.age.biology.population import Population
from assess.age.biology.recruitment import CURVES, Recruitment
from assess.age.biology.schedule import Schedule
from assess.stock.operating import Array

Measure = Callable[[Population, Any], Any]  # of F at age

_GRID = np.concatenate([[0], np.geomspace(0.01, MAX_F, 16)])
_NUDGE = 1e-20


def _yield(stock: Population, F: Any) -> Any:
    return stock.steady(F)[1]


def _yield_per_recruit(stock: Population, F: Any) -> Any:
    return stock.schedule.per_recruit(F)[0]


def _ssb(stock: Population, F: Any) -> Any:
    return stock.steady(F)[2]


def _at(measure: Measure, stock: Population, pattern: Array, F: Any, slope: bool = False) -> Array:
    rate = np.asarray(F)[..., None]
    if not slope:
        return measure(stock, rate * pattern)
    # The complex step: a derivative with no rounding error.
    return measure(stock, (rate + _NUDGE * 1j) * pattern).imag / _NUDGE


def _crossing(
    measure: Measure, stock: Population, pattern: Array, level: Array, ends: tuple[Any, Any], slope: bool
) -> Array:
    """The F between `ends` at which a measure, or its slope, passes `level`. NaN where it does not."""
    from scipy.optimize.elementwise import find_root

    def gap(F: Array, draws: Any) -> Array:
        return _at(measure, stock.take(draws), pattern[draws], F, slope) - level[draws]

    with np.errstate(all="ignore"):
        root = find_root(gap, ends, args=(np.arange(len(pattern)),), tolerances={"xrtol": 1e-12})
    return np.where(root.success, root.x, np.nan)


def maximum_yield(stock: Population, pattern: Array) -> dict[str, Array]:
    """MSY, BMSY and FMSY, each as (draws,). Where yield is still rising at MAX_F, that is taken as FMSY."""
    best = np.argmax([_at(_yield, stock, pattern, F) for F in _GRID], axis=0)
    ends = _GRID[np.maximum(best - 1, 0)], _GRID[np.minimum(best + 1, len(_GRID) - 1)]
    F = _crossing(_yield, stock, pattern, np.zeros(len(pattern)), ends, slope=True)
    F = np.where(np.isnan(F), _GRID[best], F)
    _, caught, ssb = stock.equilibrium(F[:, None] * pattern)
    return {"MSY": caught, "BMSY": ssb, "FMSY": F}


def reference_points(stock: Population, pattern: Array) -> dict[str, Array]:
    """MSY, BMSY, FMSY, F0.1 in two forms, and the F that leaves 25% and 40% of SSB0, each as (draws,).

    A target that no F up to MAX_F reaches has an infinite F. For a stock that cannot persist all are zero,
    except F0.1 on yield per recruit.
    """
    points = maximum_yield(stock, pattern)
    unfished = _at(_ssb, stock, pattern, 0.0)
    rates = {}
    for name, measure, top in (("F0.1", _yield_per_recruit, MAX_F), ("F0.1_yield", _yield, points["FMSY"])):
        level = 0.1 * _at(measure, stock, pattern, 0.0, slope=True)
        rates[name] = _crossing(measure, stock, pattern, level, (0.0, top), slope=True)
    for percent in (25, 40):
        level = unfished * percent / 100
        rates[f"FSB{percent}"] = _crossing(_ssb, stock, pattern, level, (0.0, MAX_F), slope=False)
    for name, F in rates.items():
        points[name] = np.where((unfished > 0) | (name == "F0.1"), np.where(np.isnan(F), np.inf, F), 0.0)
    return points


def per_recruit_points(schedule: Schedule, pattern: Array, *, spawning: bool) -> dict[str, Array]:
    """Fmax and F0.1, and with `spawning` the F that leaves 25% and 40% of the spawners, each as (draws,).

    A point that no F up to MAX_F reaches is infinite.
    """
    # Recruitment that never falls makes the long run that of one recruit.
    ones, curve = np.ones(len(pattern)), CURVES["beverton-holt"]
    stock = Population(schedule, Recruitment(curve, curve.names, bias_correction=False), ones, 0 * ones, ones)
    points = reference_points(stock, pattern)
    on_yield = {"Fmax": np.where(points["FMSY"] < MAX_F, points["FMSY"], np.inf), "F0.1": points["F0.1"]}
    return on_yield | ({f"F{share}": points[f"FSB{share}"] for share in (25, 40)} if spawning else {})
