"""What the kernel's steps share."""

from math import asinh, sqrt
from typing import Any

from numba import njit

from assess.inference.chains import HOPELESS
from assess.production.kernel import layout as at
from assess.production.kernel.tabulated import CENTRE, FIRST, HEAD, KNOTS, SIZE, STEP, WIDTH
from assess.stock.operating import Array

OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy"}
jit = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


@jit
def part(inputs: Array, which: int) -> Array:
    """One part of the inputs, by its number in layout.py."""
    return inputs[int(inputs[1 + which]) : int(inputs[2 + which])]


@jit
def option(inputs: Array, which: int) -> int:
    """One whole-number option, by its number in layout.py."""
    return int(inputs[int(inputs[1 + at.OPTIONS]) + which])


@jit
def spline(tables: Array, table: int, u: float) -> tuple[float, float]:
    """A tabulated log density and its slope."""
    start = table * SIZE
    z = (u - tables[start + CENTRE]) / tables[start + WIDTH]
    place = (asinh(z) - tables[start + FIRST]) / tables[start + STEP]
    if not 0 <= place < KNOTS - 1:
        return HOPELESS, 0.0
    t, i = (place - int(place)) * tables[start + STEP], start + HEAD + 4 * int(place)
    slope = (3 * tables[i] * t + 2 * tables[i + 1]) * t + tables[i + 2]
    height = ((tables[i] * t + tables[i + 1]) * t + tables[i + 2]) * t + tables[i + 3]
    return height, slope / (tables[start + WIDTH] * sqrt(1 + z * z))


@jit
def between(values: Array, state: int, late: float) -> float:
    """A share `late` of the way from one state's value to the next."""
    if late == 0:
        return values[state]
    return values[state] + late * (values[state + 1] - values[state])


@jit
def spread(values: Array, state: int, late: float, amount: float) -> None:
    """The reverse of `between`."""
    values[state] += (1 - late) * amount
    if late > 0:
        values[state + 1] += late * amount
