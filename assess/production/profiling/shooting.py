"""Paths of a stock with no process error, accurate even where it runs close to extinction.

A depleted stock that yields about what it grows is unstable: a small change in it grows every year, often
until rounding decides whether it survives. Run backwards, the same years are stable. So a path may have an
*anchor*, a state whose depletion is given, and is then run from both ends to where the two meet.
"""

from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from assess.inference.compile.cache import compiled
from assess.stock.operating import Array

TRACE = 1e-5  # under this share of its first depletion, a path bends smoothly to stay above zero


def _loops() -> ModuleType:
    return compiled("assess.production.profiling.loops", [Path(__file__).with_stem("loops")])


def _packed(*arrays: Array) -> list[Array]:
    return [np.array(values, float, order="C") for values in arrays]


class Steps(NamedTuple):
    """All that decides the paths of some stocks, one to a row."""

    first: Array  # depletion
    r: Array
    shape: Array
    removed: Array  # (rows, steps), over K
    lengths: Array  # (steps,), in years

    def paths(self, anchors: Array | None = None, levels: Array | None = None) -> Array:
        """Depletion as (rows, states). `anchors` are the states at which it is known to be at `levels`.

        An anchor of zero is none. One that the row's parameters do not lead to is ignored.
        """
        if anchors is None or levels is None:
            anchors = levels = np.zeros(len(self.first))
        return _loops().paths(*_packed(*self, anchors, levels), TRACE)

    def responses(self, path: Array) -> Array:
        """The derivative of log depletion by the log of each of some parameters, as (parameters, states).

        The first row has this `path`, and each other row has one parameter doubled.
        """
        return _loops().responses(*_packed(path, *self))

    def factors(self, anchors: Array, levels: Array, least: Array, most: Array, direction: float) -> Array:
        """What a parameter must be multiplied by for depletion to be at `levels` in the states `anchors`.

        The second half of the rows repeats the first with that parameter doubled, and the steps must be
        linear in it. `direction` is the sign of its effect. A factor stops at `least` or `most`.
        """
        return _loops().factors(*_packed(*self, anchors, levels, least, most), direction)
