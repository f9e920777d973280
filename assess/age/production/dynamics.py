"""The age-structured production model's compiled dynamics: their constants, and the way to call them.

Fleets take their catches by Baranov's equation from a stock that starts unfished. Near MAX_F they fall
short smoothly, by the share (F / MAX_F)^8, so that the dynamics have a gradient where a stock would collapse.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Literal

import numpy as np

from assess.age.biology import baranov
from assess.inference.compile.cache import compiled
from assess.stock.operating import Array

SHORTFALL = 0.001  # the share of a catch that may go untaken at little cost, which happens near F = 2
COLLAPSE = 30.0  # the penalty at which a stock counts as unable to supply its catches

SOURCES = (Path(__file__), Path(__file__).with_stem("kernel"), *baranov.SOURCES)

Routine = Literal["forward", "backward", "smallest"]


def run(routine: Routine, arrays: Iterable[Array], options: tuple[int, bool, bool]) -> tuple[Array, ...]:
    """Call a function of `kernel.py`."""
    return getattr(kernel(), routine)(*(np.array(array, float, order="C") for array in arrays), *options)


@cache
def kernel() -> ModuleType:
    """The compiled routines, from the cache if they are there."""
    return compiled("assess.age.production.kernel", list(SOURCES))
