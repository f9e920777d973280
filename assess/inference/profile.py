"""Maximum likelihood, and profile intervals for any function of the parameters.

An end of a 95% profile interval is the extreme of the quantity over all parameters whose deviance is
within 3.84 of the best. Finding it directly treats derived quantities like parameters.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.operating import Array

CUTOFF = 3.841458820694124  # chi-squared with one degree of freedom, at 95%
MOVED = 0.02  # an end that moves this much when the search widens has no limit


@dataclass(frozen=True)
class Likelihood:
    """A model with no priors, over coordinates of about unit size.

    `evaluate` takes points as rows, and gives each one's negative log-likelihood and its quantities by name.
    It must be finite and smooth throughout `wider`, so it penalises extinction instead of forbidding it.
    `bounds` are (lower, upper). Where one is only a limit of the search, `wider` reaches well beyond it.
    """

    evaluate: Callable[[Array], tuple[Array, Mapping[str, Array]]]
    starts: Array
    bounds: tuple[Array, Array]
    wider: tuple[Array, Array]
    note: str = ""  # how this differs from the Bayesian model
    concentrated: int = 0  # parameters that `evaluate` solves for itself, which AIC still counts


@dataclass(frozen=True)
class Profile:
    table: pd.DataFrame  # quantity, estimate, lower, upper; an open end is infinite
    nll: float
    parameters: int
    note: str
    point: Array

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * self.parameters


class _Search:
    """Optimisations that share every point found, so that one quantity's extremes start another's."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood
        self.points = np.clip(likelihood.starts, *likelihood.bounds)
        self.names = list(likelihood.evaluate(self.points[:1])[1])
        self.values = self.evaluate(self.points)  # nll, then each quantity
        self.scale = np.maximum(np.nanmedian(np.abs(self.values), axis=0), 1e-300)

    def evaluate(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            nll, quantities = self.likelihood.evaluate(points)
        values = np.empty((len(points), 1 + len(quantities)))
        values[:, 0] = np.where(np.isfinite(nll), nll, 1e12)
        for column, quantity in enumerate(quantities.values(), 1):
            values[:, column] = quantity
        return values

    @property
    def best(self) -> int:
        return int(self.values[:, 0].argmin())

    @property
    def ceiling(self) -> float:
        return float(self.values[self.best, 0]) + CUTOFF / 2

    def extreme(self, column: int, sign: int) -> int:
        """The point within the cutoff that takes the quantity furthest."""
        allowed = (self.values[:, 0] <= self.ceiling + 1e-5) & np.isfinite(self.values[:, column])
        return int(np.where(allowed, sign * self.values[:, column], -np.inf).argmax())

    def optimise(self, start: Array, box: tuple[Array, Array], column: int = 0, sign: int = -1) -> None:
        """Minimise the nll (column 0), or push a quantity as far as the cutoff allows."""
        from scipy.optimize import Bounds, minimize

        size, ceiling = len(start), self.ceiling
        seen: dict[bytes, tuple[Array, Array]] = {}
        visited: list[tuple[Array, Array]] = []

        def at(point: Array) -> tuple[Array, Array]:
            if (key := point.tobytes()) not in seen:
                step = np.diag(2e-6 * np.maximum(np.abs(point), 1e-2))
                stencil = np.clip(np.vstack([point, point + step, point - step]), *box)
                values = self.evaluate(stencil)
                visited.append((stencil[0], values[0].copy()))
                # Even in the small and the large, so that a quantity can run to zero or to infinity.
                pair = np.stack([values[:, 0], np.arcsinh(values[:, column] / self.scale[column])])
                pair = np.where(np.isfinite(pair), pair, 0.0)
                width = np.diagonal(stencil[1 : size + 1] - stencil[size + 1 :])
                seen[key] = (
                    pair[:, 0],
                    (pair[:, 1 : size + 1] - pair[:, size + 1 :]) / np.maximum(width, 1e-300),
                )
            return seen[key]

        row, direction = (1, -sign) if column else (0, 1)
        within = {"type": "ineq", "fun": lambda x: ceiling - at(x)[0][0], "jac": lambda x: -at(x)[1][0]}
        minimize(
            lambda x: direction * at(x)[0][row],
            start,
            jac=lambda x: direction * at(x)[1][row],
            method="SLSQP",
            bounds=Bounds(*box),
            constraints=[within] if column else [],
            options={"maxiter": 300, "ftol": 1e-7 if column else 1e-11},
        )
        self.points = np.vstack([self.points, [point for point, _ in visited]])
        self.values = np.vstack([self.values, [values for _, values in visited]])

    def push(self, column: int, sign: int, box: tuple[Array, Array]) -> int:
        """Restart from the furthest point until that gains nothing, since SLSQP can stop early."""
        for _ in range(6):
            before = self.extreme(column, sign)
            self.optimise(self.points[before], box, column, sign)
            after = self.extreme(column, sign)
            if _same(self.values[before, column], self.values[after, column], self.scale[column], 1e-4):
                break
        return after

    def at_search_limit(self, point: int) -> bool:
        (low, high), (lowest, highest) = self.likelihood.bounds, self.likelihood.wider
        x, slack = self.points[point], 1e-6
        return bool((((x <= low + slack) & (lowest < low)) | ((x >= high - slack) & (highest > high))).any())


def _same(a: float, b: float, scale: float, tolerance: float) -> bool:
    return bool(abs(a - b) <= tolerance * max(abs(a), 1e-4 * scale))


def _limit(near: float, far: float, scale: float) -> float:
    """Where a quantity is heading, from its values in the search and in the wider search."""
    if abs(far) < 1e-5 * scale or (abs(far) < abs(near) / 2 and near * far > 0):
        return 0.0
    if _same(near, far, scale, MOVED) or abs(far) < abs(near):
        return far
    return float(np.copysign(np.inf, far))


def profile(likelihood: Likelihood, *, intervals: bool = True) -> Profile:
    """The maximum-likelihood estimates, and their 95% intervals unless `intervals` is false."""
    search, box = _Search(likelihood), likelihood.bounds
    order = np.argsort(search.values[:, 0])
    for start in search.points[order[np.unique(np.geomspace(1, len(order), 8).astype(int) - 1)]]:
        search.optimise(start, box)
    ends = [(column, sign) for column in range(1, len(search.names) + 1) for sign in (-1, 1) if intervals]
    found: dict[tuple[int, int], int] = {}
    polished = np.inf
    for _ in range(4):
        # Searching for an end can turn up a better optimum, which moves every end.
        if search.values[search.best, 0] < polished - 1e-4:
            search.optimise(search.points[search.best], box)
            polished, found = search.values[search.best, 0], {}
        for column, sign in ends:
            known = search.values[found[column, sign], column] if (column, sign) in found else np.nan
            if not _same(
                known, search.values[search.extreme(column, sign), column], search.scale[column], 1e-4
            ):
                found[column, sign] = search.push(column, sign, box)
    best = search.best
    near = {end: search.extreme(*end) for end in ends}
    if search.at_search_limit(best):
        search.optimise(search.points[best], likelihood.wider)
    far_best = search.best if search.at_search_limit(best) else best
    rows = []
    for column, name in enumerate(search.names, 1):
        pairs = [(best, far_best)]
        for sign in (-1, 1) if intervals else ():
            point = near[column, sign]
            pairs.append(
                (
                    point,
                    search.push(column, sign, likelihood.wider) if search.at_search_limit(point) else point,
                )
            )
        values = [
            _limit(search.values[a, column], search.values[b, column], search.scale[column]) for a, b in pairs
        ]
        rows.append([name, *values, np.nan, np.nan][:4])
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper"])
    count = likelihood.starts.shape[1] + likelihood.concentrated
    return Profile(table, float(search.values[far_best, 0]), count, likelihood.note, search.points[far_best])
