"""Maximum likelihood, and profile intervals for any function of the parameters.

An end of a 95% profile interval is the extreme of the quantity over all parameters whose deviance is
within 3.84 of the best. Finding it directly treats derived quantities like parameters.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess.inference.search import Search, same
from assess.stock.operating import Array

MOVED = 0.02  # an end that moves this much when the search widens has no limit
ROUNDS = 6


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
    caution: Callable[[pd.DataFrame], str] | None = None  # anything more to say, given the profile table


@dataclass(frozen=True)
class Profile:
    """A likelihood fit: its table, its negative log-likelihood, and the best point that was found."""

    table: pd.DataFrame  # quantity, estimate, lower, upper; an open end is infinite
    nll: float
    parameters: int
    note: str
    point: Array

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self.nll + 2 * self.parameters


class _Edges:
    """Tells a true end of an interval from the edge of the search."""

    def __init__(self, likelihood: Likelihood, search: Search) -> None:
        self.search, self.wider = search, likelihood.wider
        (self.low, self.high), (self.lowest, self.highest) = likelihood.bounds, likelihood.wider
        self.probed: set[tuple[int, float]] = set()

    def _past(self, point: int, low: Array, high: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which coordinates are at or past these values, on sides where the search can widen."""
        x = self.search.points[point]
        return (x <= low) & (self.lowest < self.low), (x >= high) & (self.highest > self.high)

    def probe(self, point: int) -> bool:
        """Whether the point is near the first search's edge. If so, try the wider search's edge.

        An optimiser stalls on the way to infinity, so we go there and see whether the data allow it.
        """
        below, above = self._past(
            point, self.low + 0.01, self.high - np.maximum(0.01, np.abs(self.high) / 10)
        )
        for place in np.flatnonzero(below | above):
            start, box = self.search.points[point].copy(), (self.lowest.copy(), self.highest.copy())
            start[place] = box[0][place] = box[1][place] = (self.lowest if below[place] else self.highest)[
                place
            ]
            if (place, start[place]) not in self.probed:
                self.probed.add((int(place), start[place]))
                self.search.descend(start, box, 4)
        return bool(below.any() or above.any())

    def value(self, point: int, column: int) -> float:
        """A quantity's value, or where it is heading if the point is at the wider search's edge."""
        search = self.search
        far, scale = float(search.values[point, column]), search.scale[column]
        if abs(far) < 1e-5 * scale:
            return 0.0
        if not np.any(
            self._past(point, 0.1 * self.low + 0.9 * self.lowest, 0.1 * self.high + 0.9 * self.highest)
        ):
            return far
        near = search.evaluate(np.clip(search.points[point], self.low, self.high)[None])[0, column]
        if same(near, far, scale, MOVED):
            return far
        if abs(far) < abs(near):
            return 0.0 if abs(far) < abs(near) / 50 else far
        return float(np.copysign(np.inf, far))


def profile(likelihood: Likelihood, *, intervals: bool = True) -> Profile:
    """The maximum-likelihood estimates, and their 95% intervals unless `intervals` is false."""
    box = likelihood.bounds
    search = Search(likelihood.evaluate, np.clip(likelihood.starts, *box))
    order = np.argsort(search.values[:, 0])
    for start in search.points[order[np.unique(np.geomspace(1, len(order) / 3 + 1, 8).astype(int) - 1)]]:
        search.descend(start, box, 3)
    ends = [(column, sign) for column in range(1, len(search.names) + 1) for sign in (-1, 1) if intervals]
    found: dict[tuple[int, int], tuple[int, bool]] = {}
    edges, least = _Edges(likelihood, search), np.inf

    def stale(column: int, sign: int) -> bool:
        known = search.values[found[column, sign][0], column] if (column, sign) in found else np.nan
        return not same(
            known, search.values[search.extreme(column, sign), column], search.scale[column], 1e-3
        )

    def reach(point: int) -> tuple[Array, Array]:
        return likelihood.wider if edges.probe(point) else box

    # Searching for one end can pass another, or turn up a better optimum, which moves them all.
    for _ in range(ROUNDS):
        if search.values[search.best, 0] < least - 1e-3:
            for _ in range(2):
                within = reach(search.best)
                search.descend(search.points[search.best], within)
            least, found = search.values[search.best, 0], {}
        for end in ends:
            if stale(*end) and search.values[search.best, 0] > least - 0.1:
                within = reach(search.extreme(*end))
                found[end] = search.push(*end, within)
                if within is box and edges.probe(found[end][0]):
                    found[end] = search.push(*end, likelihood.wider)
    rows = []
    for column, name in enumerate(search.names, 1):
        points = [search.best, *(search.extreme(*end) for end in ends if end[0] == column)]
        rows.append([name, *(edges.value(point, column) for point in points), np.nan, np.nan][:4])
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper"])
    table["lower"], table["upper"] = (
        table["lower"].clip(upper=table["estimate"]),
        table["upper"].clip(table["estimate"]),
    )
    note = f"{likelihood.note} {likelihood.caution(table)}".strip() if likelihood.caution else likelihood.note
    unsettled = [end for end in ends if stale(*end) or not found[end][1]]
    finite = [end[0] for end in unsettled if 0 < abs(edges.value(search.extreme(*end), end[0])) < np.inf]
    if loose := dict.fromkeys(search.names[column - 1] for column in finite):
        note += (
            " The likelihood is rugged, and the search did not settle: these intervals may be wider: "
            f"{', '.join(loose)}."
        )
    count = likelihood.starts.shape[1] + likelihood.concentrated
    return Profile(
        table, float(search.values[search.best, 0]), count, note.strip(), search.points[search.best]
    )
