"""Optimisations on a likelihood's thin, curved ridges. They share every point that they find."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess import deadline
from assess.stock.operating import Array

CUTOFF = 3.841458820694124  # chi-squared with one degree of freedom, at 95%
SLACK = 1e-5  # in the nll, on that cutoff
REACH = 8.0  # standard errors that one optimisation may move before the curvature is measured again
RESTARTS = 25
SCATTER = 100

Box = tuple[Array, Array]


def same(a: float, b: float, scale: float, tolerance: float) -> bool:
    """Whether two values agree within a relative tolerance; near zero, `scale` sets the size."""
    return bool(abs(a - b) <= tolerance * max(abs(a), 1e-4 * scale))


def best_of_each(groups: NDArray[np.intp], nll: Array) -> NDArray[np.intp]:
    """The position of the least nll in each group, best first."""
    order = np.argsort(nll, kind="stable")
    return order[np.sort(np.unique(groups[order], return_index=True)[1])]


@dataclass(frozen=True)
class Chart:
    """Coordinates for an optimiser to use near some point, with their limits. Both maps take rows."""

    box: Box
    to_points: Callable[[Array], Array]
    from_points: Callable[[Array], Array]

    def locate(self, point: Array) -> Array:
        """The coordinates within the limits that are nearest to this point's."""
        return np.clip(self.from_points(point[None])[0], *self.box)


def plain_chart(point: Array, box: Box) -> Chart:
    """The points' own coordinates."""
    return Chart(box, np.asarray, np.asarray)


class Search:
    """`values` has a row for each of `points`: its nll in column 0, and then each quantity."""

    def __init__(
        self,
        evaluate: Callable[[Array], tuple[Array, Mapping[str, Array]]],
        starts: Array,
        chart: Callable[[Array, Box], Chart] = plain_chart,
    ) -> None:
        self._evaluate, self.points, self._chart = evaluate, starts, chart
        with np.errstate(all="ignore"):
            self.names = list(evaluate(starts[:1])[1])
        self.values = self.evaluate(starts)
        good = self.values[np.argsort(self.values[:, 0])[:20]]
        self.scale = np.maximum(np.median(np.nan_to_num(np.abs(good)), axis=0), 1e-300)
        self.rng = np.random.default_rng(0)

    def evaluate(self, points: Array) -> Array:
        """The rows of `values` for (points, coordinates). An impossible point has a huge nll."""
        deadline.check()
        with np.errstate(all="ignore"):
            nll, quantities = self._evaluate(points)
        values = np.empty((len(points), 1 + len(quantities)))
        values[:, 0] = np.where(np.isfinite(nll), nll, 1e12)
        for column, quantity in enumerate(quantities.values(), 1):
            values[:, column] = quantity
        return values

    def _near(self, point: Array, box: Box) -> tuple[Chart, Array]:
        """The chart to use at a point, and the point's place in it."""
        chart = self._chart(point, box)
        return chart, chart.locate(point)

    def moved_into(self, point: Array, box: Box) -> int:
        """Add the point of the box that is most like this one, and return its position."""
        chart, origin = self._near(point, box)
        points = chart.to_points(origin[None])
        self._add(points, self.evaluate(points))
        return len(self.points) - 1

    def _add(self, points: Array, values: Array) -> None:
        self.points, self.values = np.vstack([self.points, points]), np.vstack([self.values, values])

    @property
    def best(self) -> int:
        """The position of the point with the least nll."""
        return int(self.values[:, 0].argmin())

    @property
    def ceiling(self) -> float:
        """The largest nll that lies within a 95% profile interval."""
        return float(self.values[self.best, 0]) + CUTOFF / 2

    def extreme(self, column: int, sign: int) -> int:
        """The point within the cutoff that takes the quantity furthest."""
        allowed = (self.values[:, 0] <= self.ceiling + SLACK) & np.isfinite(self.values[:, column])
        return int(np.where(allowed, sign * self.values[:, column], -np.inf).argmax())

    def confined(self, box: Box) -> tuple["Search", int]:
        """A separate search of the points within these limits, and the optimum there that is nearest ours."""
        other, x = copy(self), self.points[:, : len(box[0])]
        inside = np.all((x >= box[0]) & (x <= box[1]), axis=1)
        other.points, other.values = self.points[inside], self.values[inside]
        if inside[self.best]:
            return other, other.best
        if inside.any():
            other.descend(other.points[other.best], box, 3)
        return other, other.descend(self.points[self.best], box, 3)

    def _axes(self, point: Array, chart: Chart) -> Array:
        """Directions in which the nll rises about as a standard normal's does; pinned coordinates stay."""
        box = chart.box
        free = np.flatnonzero(box[0] < box[1])
        size, span = len(free), np.maximum(np.abs(point[free]), 0.1)
        step = np.minimum(1e-4 * span, (box[1] - box[0])[free] / 8)
        centre, moves = point.copy(), np.eye(len(point))[free] * step[:, None]
        centre[free] = np.clip(point[free], box[0][free] + 2 * step, box[1][free] - 2 * step)
        i, j = np.triu_indices(size)
        both = moves[i] + moves[j]
        nll = self.evaluate(chart.to_points(centre + np.vstack([both, -both, moves, -moves, 0 * centre])))[
            :, 0
        ]
        pair, single = (
            part.reshape(2, -1).sum(axis=0) - 2 * nll[-1] for part in np.split(nll[:-1], [2 * len(i)])
        )
        curvature = np.zeros((size, size))
        curvature[i, j] = curvature[j, i] = (
            (pair - single[i] - single[j]) / (2 * step[i] * step[j]) * span[i] * span[j]
        )
        sizes, directions = np.linalg.eigh(curvature)
        axes = np.zeros((len(point), size))
        axes[free] = span[:, None] * directions / np.sqrt(np.abs(sizes) + 1)
        return axes

    def _optimise(self, start: Array, axes: Array, chart: Chart, column: int, sign: int) -> None:
        """One run of SLSQP along `axes`, which adds the points that it visits."""
        from scipy.optimize import minimize

        size, ceiling, box = len(start), self.ceiling, chart.box
        seen: dict[bytes, tuple[Array, Array]] = {}
        visited: list[tuple[Array, Array]] = []
        steps = np.diag(
            1e-5 * np.clip(1 / np.maximum(np.abs(np.linalg.pinv(axes)).max(axis=0), 1e-9), 1e-5, 1)
        )

        def at(y: Array) -> tuple[Array, Array]:
            if (key := y.tobytes()) not in seen:
                point = np.clip(start + axes @ np.nan_to_num(y), *box)
                stencil = np.clip(np.vstack([point, point + steps, point - steps]), *box)
                points = chart.to_points(stencil)
                values = self.evaluate(points)
                visited.append((points[0].copy(), values[0].copy()))
                # Even in the small and the large, so that a quantity can run to zero or to infinity.
                pair = np.stack([values[:, 0], np.arcsinh(values[:, column] / self.scale[column])])
                pair = np.where(np.isfinite(pair), pair, 0.0)
                width = np.maximum(np.diagonal(stencil[1 : size + 1] - stencil[size + 1 :]), 1e-300)
                seen[key] = pair[:, 0], (pair[:, 1 : size + 1] - pair[:, size + 1 :]) / width @ axes
            return seen[key]

        origin, row = np.zeros(axes.shape[1]), int(column > 0)
        slope = float(np.linalg.norm(at(origin)[1][row]))
        weight = -sign * 2 / max(slope, 1e-12) if column else 1 / max(slope / 30, 1)
        sides, room = np.vstack([axes, -axes]), np.concatenate([start - box[0], box[1] - start])
        lengths = np.linalg.norm(sides, axis=1)
        near = room < REACH * np.abs(sides).sum(axis=1)
        sides, room = sides[near] / lengths[near, None], room[near] / lengths[near]
        limits = [{"type": "ineq", "fun": lambda y: room + sides @ y, "jac": lambda y: sides}] * bool(
            near.any()
        )
        within = {"type": "ineq", "fun": lambda y: ceiling - at(y)[0][0], "jac": lambda y: -at(y)[1][0]}
        first = at(origin)[0][row]
        minimize(
            lambda y: weight * (at(y)[0][row] - first),
            origin,
            jac=lambda y: weight * at(y)[1][row],
            method="SLSQP",
            bounds=[(-REACH, REACH)] * len(origin) if column else None,
            constraints=limits + [within] * row,
            options={"maxiter": 20 if column else 60, "ftol": 2e-6 if column else 1e-10},
        )
        points, values = map(np.array, zip(*visited, strict=True))
        if column and values[-1, 0] > ceiling + SLACK:
            # It stopped outside the cutoff, so take the furthest that it got on the way there.
            share = np.concatenate([np.linspace(0.05, 0.9, 18), 1 - np.geomspace(0.05, 1e-5, 12)])[:, None]
            last, best = chart.locate(points[-1]), chart.locate(self.points[self.best])
            back = chart.to_points(np.vstack([end + share * (last - end) for end in (start, best)]))
            points, values = np.vstack([points, back]), np.vstack([values, self.evaluate(back)])
        self._add(points, values)

    def descend(self, start: Array, box: Box, restarts: int = RESTARTS) -> int:
        """To the nearest minimum of the nll. Returns its position."""
        lowest, height = self.moved_into(start, box), np.inf
        for _ in range(restarts if (box[0] < box[1]).any() else 0):
            (chart, origin), known = self._near(self.points[lowest], box), len(self.points)
            self._optimise(origin, self._axes(origin, chart), chart, 0, -1)
            lowest = known + int(self.values[known:, 0].argmin())
            if height - self.values[lowest, 0] < 1e-6:
                break
            height = self.values[lowest, 0]
        return lowest

    def _scatter(self, origin: Array, axes: Array, chart: Chart, least: float) -> tuple[Array, Array]:
        """Points from `least` to one standard error away along each axis, and their values."""
        moves = self.rng.standard_normal((SCATTER, axes.shape[1])) * np.geomspace(least, 1, SCATTER)[:, None]
        points = chart.to_points(np.clip(origin + moves @ axes.T, *chart.box))
        return points, self.evaluate(points)

    def survey(self, point: int, box: Box) -> None:
        """Add points from all round a local optimum, so that `push` starts there if it reaches furthest."""
        chart, origin = self._near(self.points[point], box)
        self._add(*self._scatter(origin, 2 * self._axes(origin, chart), chart, 0.1))

    def push(self, column: int, sign: int, box: Box, tolerance: float = 1e-4) -> tuple[int, bool]:
        """The furthest point within the cutoff, and whether the search settled there.

        An optimiser can stall and say nothing, so a scatter of nearby points must also fail to go further.
        """
        for _ in range(RESTARTS):
            before = self.extreme(column, sign)
            chart, origin = self._near(self.points[before], box)
            axes = self._axes(origin, chart)
            self._optimise(origin, axes, chart, column, sign)
            reached = self.extreme(column, sign)
            scatter, values = self._scatter(chart.locate(self.points[reached]), axes, chart, 1e-3)
            further = (values[:, 0] <= self.ceiling) & (
                sign * values[:, column] > sign * self.values[reached, column]
            )
            self._add(scatter[further], values[further])
            after = self.extreme(column, sign)
            if same(self.values[before, column], self.values[after, column], self.scale[column], tolerance):
                return after, True
        return after, False
