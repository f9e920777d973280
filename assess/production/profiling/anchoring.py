"""Searching by where a stock's path goes, in place of the parameter that sends it there.

Near the least K that survives the catches, all the stocks that fit may lie within a billionth of one K. With
depletion in the most sensitive year as a coordinate, and K solved for, they are spread over a broad valley.
The parameter that is solved for is the *lever*.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from assess.inference.search import Box, Chart
from assess.production.profiling.coordinates import Coordinates
from assess.production.profiling.shooting import TRACE, Steps
from assess.stock.operating import Array

SENSITIVE = 3.0  # a path is anchored if some year's log depletion moves this many times as far as a log lever
NEARLY_EMPTY = 0.05  # a stock that began under this depletion is anchored at a tenth of that sensitivity
LINEAR = 0.05  # under this share of the first depletion, an anchor's coordinate is no longer logarithmic
NUDGE = 1e-3  # a fit is a knife edge if a relative change of this size in one parameter kills the stock


@dataclass(frozen=True)
class Anchoring:
    """The anchored paths of one stock. `steps` gives the dynamics at some points."""

    coordinates: Coordinates
    steps: Callable[[Array], Steps]

    def _columns(self, *names: str) -> list[int]:
        return [self.coordinates.free.index(name) for name in names if name in self.coordinates.free]

    def paths(self, points: Array) -> Array:
        """Depletion as (points, states)."""
        return self.steps(points).paths(*self.coordinates.anchoring(points))

    def levers(self, box: Box) -> list[int]:
        """The columns that can be solved for: those that scale the removals, or else the next best one."""
        for columns in (self.coordinates.removing, self._columns("initial_depletion"), self._columns("r")):
            if movable := [column for column in columns if box[0][column] < box[1][column]]:
                return movable
        return []

    def solved(
        self, points: Array, lever: int, anchors: Array, levels: Array, box: Box, direction: float = 0.0
    ) -> Array:
        """The points with the lever set so that depletion at `anchors` is `levels`, as far as `box` allows.

        `direction` is the sign of the lever's effect on depletion, if that may not be the usual one.
        """
        direction = direction or (-1.0 if lever in self.coordinates.removing else 1.0)
        points, doubled, now = points.copy(), points.copy(), points[:, lever]
        doubled[:, lever] *= 2
        steps = self.steps(np.vstack([points, doubled]))
        least = np.maximum(box[0][lever] / now, 1e-12)
        points[:, lever] *= steps.factors(anchors, levels, least, box[1][lever] / now, direction)
        points[:, -2], points[:, -1] = anchors, levels
        return points

    def chart(self, point: Array, box: Box) -> Chart:
        """The coordinates in which the likelihood is smoothest near this point."""
        size, levers = len(box[0]), self.levers(box)
        plain = Chart(box, lambda x: np.hstack([x, np.zeros((len(x), 2))]), lambda points: points[:, :size])
        if not levers:
            return plain
        path, doubled = self.paths(point[None])[0], np.tile(point, (1 + len(levers), 1))
        doubled[1 + np.arange(len(levers)), levers] *= 2
        responses = np.nan_to_num(self.steps(doubled).responses(path))[:, 1:]
        if not responses.size:
            return plain
        row, step = np.unravel_index(np.abs(responses).argmax(), responses.shape)
        if abs(responses[row, step]) < SENSITIVE / (10 if path[0] < NEARLY_EMPTY else 1):
            return plain
        return self._anchored(point, box, levers[row], int(step) + 1, float(np.sign(responses[row, step])))

    def _anchored(self, point: Array, box: Box, lever: int, anchor: int, direction: float) -> Chart:
        """The lever's place is taken by depletion at the anchor, relative to the first if that is free."""
        size, logged = len(box[0]), [c for c in self._columns("initial_depletion") if c != lever]
        first = self.steps(point[None]).first[0]
        low, high = box[0].copy(), box[1].copy()
        low[logged], high[logged] = np.log(low[logged]), np.log(high[logged])
        low[lever], high[lever] = np.arcsinh(np.array([TRACE, 1 / TRACE]) / LINEAR)

        def start_of(points: Array) -> Array | float:
            return points[:, logged[0]] if logged else first

        def to_points(x: Array) -> Array:
            points = np.hstack([x, np.zeros((len(x), 2))])
            points[:, logged] = np.clip(np.exp(x[:, logged]), box[0][logged], box[1][logged])
            points[:, lever] = np.clip(point[lever], box[0][lever], box[1][lever])
            levels = start_of(points) * LINEAR * np.sinh(x[:, lever])
            return self.solved(points, lever, np.full(len(x), anchor), levels, box, direction)

        def from_points(points: Array) -> Array:
            x = points[:, :size].copy()
            x[:, logged] = np.log(x[:, logged])
            x[:, lever] = np.arcsinh(self.paths(points)[:, anchor] / start_of(points) / LINEAR)
            return x

        return Chart((low, high), to_points, from_points)

    def is_knife_edge(self, point: Array) -> bool:
        """Whether a tiny change in r, the first depletion or the removals over K would kill this stock."""
        steps = self.steps(np.tile(point, (6, 1)))
        first, r, removed = 1 + NUDGE * np.hstack([np.eye(3), -np.eye(3)])
        paths = steps._replace(
            first=steps.first * first, r=steps.r * r, removed=steps.removed * removed[:, None]
        ).paths()
        return bool((paths < TRACE * paths[:, :1]).any())
