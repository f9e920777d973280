"""The coordinates in which the likelihood is searched, and their limits.

They are r, 1/K and unreported catch over K. A stock with no growth or no upper limit on its size is then an
ordinary point at the edge of the search, which an optimiser can reach. Their units come from the catches, so
that no prior sets a limit.

A point has a column for each free parameter. Two more may follow: its path's anchor, and depletion there.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from assess.inference.search import Box
from assess.labels import name_of
from assess.production.inputs import ProductionInputs
from assess.stock.operating import Array

LEAST_SD = 0.01  # a short index can be fitted exactly, and its likelihood then has no maximum
TYPICAL_K = 10  # in largest catches

# The ends of the search, and then of the wider search, by parameter.
REACH = {
    "r": (1e-5, 2, 1e-8, 2.5),
    "K": (1e-3, 1e3, 1e-6, 1e4),
    "initial_depletion": (1e-2, 1, 1e-4, 1),
    "shape": (1e-2, 20, 1e-4, 100),
    "hyperstability": (1e-2, 10, 1e-4, 100),
    "creep": (-0.3, 0.3, -0.6, 0.6),
    "nu": (1e-3, 1, 1e-6, 1),
    "q": (-15, 15, -30, 30),
    "q_change": (1e-2, 1e2, 1e-4, 1e4),
    "sigma": (0, 10, 0, 100),
    "unreported": (0, 1e3, 0, 1e6),
    "multiple": (0, 1e3, 0, 1e6),
}


@dataclass(frozen=True)
class Coordinates:
    """Converts between points and the values of parameters, which are `free` or `held`."""

    stock: ProductionInputs
    free: list[str]
    held: dict[str, float]
    longest_step: float  # in years

    @property
    def _typical_K(self) -> float:
        return self.held.get("K", TYPICAL_K * self.stock.scale)

    @property
    def removing(self) -> list[int]:
        """The columns to which a part of the removals over K is proportional."""
        return [place for place, name in enumerate(self.free) if name == "K" or self._scales_with_K(name)]

    def boxes(self) -> tuple[Box, Box]:
        """The limits of the search, and of the wider search."""
        reach, seen = np.array([REACH[name_of(name)] for name in self.free], float), self.stock.observations
        for place, name in enumerate(self.free):
            if (
                name_of(name) == "sigma"
                and not seen.known_variance[self.stock.served_by("sigma", name)].all()
            ):
                reach[place, [0, 2]] = LEAST_SD
            if name == "r":
                # With r over 2 a step, a stock near K cycles by itself, and its cycles fit noise.
                reach[place, [1, 3]] *= min(1, 2 / self.longest_step / reach[place, 3])
        return (reach[:, 0], reach[:, 1]), (reach[:, 2], reach[:, 3])

    def _scales_with_K(self, name: str) -> bool:
        history = self.stock.history
        return name in history.names and history.lineage[history.names.index(name)].sum() == 1

    def _unit(self, name: str, K: Array | float) -> Array | float:
        if not self._scales_with_K(name):
            return 1.0
        return (self.stock.scale if name_of(name) == "unreported" else 1.0) * K / self._typical_K

    def values(self, points: Array) -> dict[str, Array]:
        """Each parameter at these points. A free q is the fitted index's mean over the observed one's."""
        values = {name: np.full(len(points), value) for name, value in self.held.items()}
        if "K" in self.free:
            values["K"] = self._typical_K / points[:, self.free.index("K")]
        for name, x in zip(self.free, points.T, strict=False):
            if name != "K":
                plain = np.exp(x) if name_of(name) == "q" else 1 / x if name == "nu" else x
                values[name] = plain * self._unit(name, values["K"])
        return values

    def catchabilities(self, values: Mapping[str, Array], expected: Array) -> dict[str, Array]:
        """Each free q as a catchability, given the log indices that are `expected` from `values`."""
        residual = self.stock.observations.log_index - expected
        return {
            name: values[name] ** 2 * np.exp(residual[:, self.stock.served_by("q", name)].mean(axis=1))
            for name in self.free
            if name_of(name) == "q"
        }

    def anchoring(self, points: Array) -> tuple[Array, Array] | tuple[None, None]:
        """The anchors of these points, and depletion at them."""
        return (points[:, -2], points[:, -1]) if points.shape[1] > len(self.free) else (None, None)

    def points(self, values: Mapping[str, Array]) -> Array:
        """The points with these values, with no anchors, and with each free q at its best."""
        points, inverse = np.zeros((len(values["K"]), len(self.free) + 2)), {"K": self._typical_K, "nu": 1.0}
        for place, name in enumerate(self.free):
            if name_of(name) != "q":
                x = values[name] / self._unit(name, self.held.get("K", values["K"]))
                points[:, place] = inverse[name] / x if name in inverse else x
        return points
