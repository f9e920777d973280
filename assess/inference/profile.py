"""Maximum likelihood, and profile intervals for any function of the parameters.

An end of a 95% profile interval is the extreme of the quantity over all parameters whose deviance is
within 3.84 of the best. Finding it directly treats derived quantities like parameters.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess.inference.search import Box, Chart, Search, best_of_each, plain_chart, same
from assess.notes import Note
from assess.stock.operating import Array

# When the search widens, an end that moves by the first of these has not settled, and one that moves
# by the second has no limit. The slowest to diverge, such as Fox's F/FMSY, go as log K and move by more.
MOVED, UNBOUNDED = 0.02, 0.1
RUNAWAY = 5  # a factor by which only a quantity that is heading for zero or infinity moves
ROUNDS = 12  # of searching for the ends, before the search is given up as unsettled
BETTER = 1e-3  # a fall in the nll that counts as a new optimum
DESCENTS = 12  # the most niches whose best start is optimised

End = tuple[int, int]  # a quantity's column, and -1 for its lower end or 1 for its upper


@dataclass(frozen=True)
class Likelihood:
    """A model with no priors, over coordinates of about unit size.

    `evaluate` takes points as rows, and gives each one's negative log-likelihood and its quantities by name.
    It must be finite and smooth throughout `wider`, so it penalises extinction instead of forbidding it.
    `bounds` are (lower, upper). Where one is only a limit of the search, `wider` reaches well beyond it.
    Points may have more columns than the bounds, which only `evaluate` and `chart` read.
    """

    evaluate: Callable[[Array], tuple[Array, Mapping[str, Array]]]
    starts: Array
    bounds: tuple[Array, Array]
    wider: tuple[Array, Array]
    notes: Sequence[Note] = ()  # how this differs from the Bayesian model
    concentrated: int = 0  # parameters that `evaluate` solves for itself, which AIC still counts
    caution: Callable[[pd.DataFrame], Note | None] | None = (
        None  # anything more to say, given the profile table
    )
    niches: NDArray[np.intp] | None = None  # numbers that group the starts which may share an optimum
    chart: Callable[[Array, Box], Chart] = plain_chart  # the coordinates to optimise in, near a point
    knife_edge: Callable[[Array], bool] | None = None  # whether a point's stock only just escapes extinction


@dataclass(frozen=True)
class Profile:
    """A likelihood fit: its table, its negative log-likelihood, and the best point that was found."""

    table: pd.DataFrame  # quantity, estimate, lower, upper; an open end is infinite
    nll: float
    parameters: int
    note: Note
    point: Array
    knife_edge: bool = False  # a tiny change in a parameter at the optimum extinguishes the stock
    converged: bool = True  # false if the search was still finding better optima when it stopped
    unsettled: tuple[str, ...] = ()  # the quantities whose intervals may be wider than the table says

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
        self.narrower: dict[bytes, tuple[Search, int]] = {}

    def _past(self, point: int, low: Array, high: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which coordinates are at or past these values, on sides where the search can widen."""
        x = self.search.points[point, : len(low)]
        return (x <= low) & (self.lowest < self.low), (x >= high) & (self.highest > self.high)

    def probe(self, point: int) -> bool:
        """Whether the point is near the first search's edge. If so, try the wider search's edge.

        An optimiser stalls on the way to infinity, so we go there and see whether the data allow it.
        """
        below, above = self._past(
            point, self.low + 0.01, self.high - np.maximum(0.01, np.abs(self.high) / 10)
        )
        for place in np.flatnonzero(below | above):
            edge = (self.lowest if below[place] else self.highest)[place]
            if (place, edge) not in self.probed:
                self.probed.add((int(place), edge))
                low, high = self.lowest.copy(), self.highest.copy()
                low[place] = high[place] = edge
                self.search.descend(self.search.points[point], (low, high), 4)
        return bool(below.any() or above.any())

    def around(self, point: int) -> Box:
        """The first search's limits if they hold the point, and otherwise the wider ones."""
        x = self.search.points[point, : len(self.low)]
        return (self.low, self.high) if np.all((x >= self.low) & (x <= self.high)) else self.wider

    def _short_of(self, point: int) -> Box | None:
        """If the point is at the wider search's edge, limits that stop well short of it."""
        low, high = 0.1 * self.low + 0.9 * self.lowest, 0.1 * self.high + 0.9 * self.highest
        below, above = self._past(point, low, high)
        if not (below.any() or above.any()):
            return None
        low = np.where(self.low > 0, low, self.low)
        return np.where(below, low, self.lowest), np.where(above, self.high, self.highest)

    def value(self, column: int, sign: int) -> tuple[float, bool]:
        """An end of a quantity's interval, or with no `sign` its estimate, and whether that has settled.

        If it lies at the wider search's edge and is still moving there, this gives where it is heading.
        """
        search = self.search
        point = search.extreme(column, sign) if sign else search.best
        far, scale = float(search.values[point, column]), search.scale[column]
        if abs(far) < 1e-5 * scale:
            return 0.0, True
        if (box := self._short_of(point)) is None:
            return far, True
        if (key := np.array(box).tobytes()) not in self.narrower:
            self.narrower[key] = search.confined(box)
        inner, optimum = self.narrower[key]
        inner.moved_into(search.points[point], box)
        if sign and not same(inner.values[inner.extreme(column, sign), column], far, scale, MOVED):
            inner.push(column, sign, box, MOVED / 2)
        near = inner.values[inner.extreme(column, sign) if sign else optimum, column]
        if same(near, far, scale, MOVED) or sign * (far - near) < 0:
            return far, True
        shrinking = abs(far) < abs(near) and far * near > 0
        # A slow drift is too little to replace an estimate. Nor does it show that an end reaches zero
        # beside an upper limit, such as r's, which may widen only a little.
        if not sign or (shrinking and np.any(box[1] < self.highest)):
            unbounded = max(abs(far), abs(near)) > RUNAWAY * min(abs(far), abs(near))
        else:
            unbounded = not same(near, far, scale, UNBOUNDED)
        if not unbounded:
            return far, False
        return 0.0 if shrinking else float(np.copysign(np.inf, far - near)), True


def _find_optima(likelihood: Likelihood, search: Search, edges: _Edges) -> list[int]:
    """Descend from starts of many kinds, and return the distinct optima that are within the cutoff."""
    nll = search.values[:, 0]
    if likelihood.niches is None:
        starts = np.argsort(nll)[np.unique(np.geomspace(1, len(nll) / 3 + 1, 8).astype(int) - 1)]
    else:
        starts = best_of_each(likelihood.niches, nll)[:DESCENTS]
    optima = [search.descend(search.points[start], edges.around(start), 3) for start in starts]
    by_height = {round(search.values[point, 0], 2): point for point in optima}
    return [point for height, point in by_height.items() if height < search.ceiling]


def _find_ends(
    likelihood: Likelihood, search: Search, edges: _Edges, ends: list[End]
) -> tuple[bool, list[End]]:
    """Search for the optimum and these ends. Returns whether the optimum settled, and the ends that did not.

    Searching for one end can pass another, or turn up a better optimum, which moves them all.
    """
    pushed: dict[End, tuple[int, bool]] = {}
    least = np.inf

    def improved(by: float = BETTER) -> bool:
        return bool(search.values[search.best, 0] < least - by)

    def stale(column: int, sign: int) -> bool:
        known = search.values[pushed[column, sign][0], column] if (column, sign) in pushed else np.nan
        return not same(
            known, search.values[search.extreme(column, sign), column], search.scale[column], 1e-3
        )

    def reach(point: int) -> Box:
        return likelihood.wider if edges.probe(point) else likelihood.bounds

    for _ in range(ROUNDS):
        if improved():
            edges.probed.clear()  # the edges may fit better from here too
            if least < np.inf:
                search.survey(search.best, edges.around(search.best))
            for _ in range(2):
                within = reach(search.best)
                search.descend(search.points[search.best], within)
            least, pushed = search.values[search.best, 0], {}
        for end in ends:
            if stale(*end) and not improved(0.1):
                within = reach(search.extreme(*end))
                pushed[end] = search.push(*end, within)
                if within is likelihood.bounds and edges.probe(pushed[end][0]):
                    pushed[end] = search.push(*end, likelihood.wider)
        if not improved() and not any(stale(*end) for end in ends):
            break
    return not improved(), [end for end in ends if stale(*end) or not pushed[end][1]]


@np.errstate(all="ignore")
def profile(likelihood: Likelihood, *, intervals: bool = True) -> Profile:
    """The maximum-likelihood estimates, and their 95% intervals unless `intervals` is false."""
    starts, size = likelihood.starts.copy(), len(likelihood.bounds[0])
    starts[:, :size] = np.clip(starts[:, :size], *likelihood.wider)
    search = Search(likelihood.evaluate, starts, likelihood.chart)
    edges, columns = _Edges(likelihood, search), dict(enumerate(search.names, 1))
    ends = [(column, sign) for column in columns for sign in (-1, 1) if intervals]
    optima = _find_optima(likelihood, search, edges)
    for optimum in optima if intervals else []:
        search.survey(optimum, edges.around(optimum))
    converged, loose_ends = _find_ends(likelihood, search, edges, ends)

    rows, unsettled = [], []
    for column, name in columns.items():
        limits = {sign: edges.value(column, sign) for sign in (-1, 1) if intervals}
        lower, upper = [limit for limit, _ in limits.values()] or [np.nan, np.nan]
        estimate = edges.value(column, 0)[0]
        if estimate < lower or estimate > upper:  # it only drifts, within an interval that is closed
            estimate = float(np.clip(search.values[search.best, column], lower, upper))
        rows.append([name, estimate, lower, upper])
        for sign, (limit, settled) in limits.items():
            if 0 < abs(limit) < np.inf and (not settled or (column, sign) in loose_ends):
                unsettled.append(name)
    table = pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper"])
    loose = tuple(dict.fromkeys(unsettled))
    best = search.points[search.best]
    knife_edge = bool(likelihood.knife_edge and likelihood.knife_edge(best))

    notes = [*likelihood.notes, likelihood.caution(table) if likelihood.caution else None]
    if knife_edge:
        notes.append(Note("sampling.knife_edge"))
    if not converged:
        notes.append(Note("sampling.no_optimum"))
    elif loose:
        notes.append(Note("sampling.unsettled_ends", quantities=loose))
    nll, note = float(search.values[search.best, 0]), Note("sampling.findings", findings=filter(None, notes))
    return Profile(table, nll, size + likelihood.concentrated, note, best, knife_edge, converged, loose)
