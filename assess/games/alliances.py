"""Equilibria of many coalitions against their outsiders, sought together by Newton's method.

Choices and payoffs are (players, cases). A case is one draw of the game with one coalition, whose members are
marked in `inside`. There are too many cases to search each player's whole range, so this search is local.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from assess import deadline
from assess.games.normal_form import Array
from assess.games.search import GRID, reach

Marks = NDArray[np.bool_]
Cases = NDArray[np.intp]

SWEEPS = 150
NUDGE, STRIDE = 1e-4, 0.1  # of a player's range: the step that finds a slope, and the longest one
SETTLED = 1e-6  # of that range, or of the largest payoff
CLIMBS = 5  # the steps by which a member is tried alone
LEAP = 1e-3  # of the total payoff: a player that would gain less stays where it is
GAINS = 1e-7  # of its payoff, or a coalition does not change whom it fields


class Rules(NamedTuple):
    """A game: its `payoffs` from the choices, and the next choice of a last player that `follows` a rule."""

    payoffs: Callable[[Array], Array]
    follows: Callable[[Array], Array] | None = None


def equilibria(rules_in: Callable[[Cases], Rules], inside: Marks, start: Array, upper: Array) -> Array:
    """The choices, from 0 to `upper`, at which no coalition and no outsider gains by a small change.

    `rules_in` gives the game in some of the cases. The choices are NaN in a case that did not settle.
    """
    among, every = partial(_Search.among, rules_in, inside, upper), np.arange(start.shape[1])
    whole = among(every)
    x, settled = _swept(among, whole.fielding_the_best(start), every)
    # The outsiders' answer may have made another member the one to field.
    other = whole.fielding_the_best(x)
    other, resettled = _swept(among, other, np.flatnonzero((other != x).any(axis=0)))
    return np.where(settled | resettled, whole.evenly(np.where(resettled, other, x)), np.nan)


def each_alone(rules_in: Callable[[Cases], Rules], start: Array, upper: Array) -> tuple[Array, Marks]:
    """The choices with no coalition, and the cases in which no point of a grid pays anyone better."""
    among, every = (
        partial(_Search.among, rules_in, np.zeros(start.shape, bool), upper),
        np.arange(start.shape[1]),
    )
    x = _swept(among, start, every)[0]
    other = among(every).leaping(x)
    if (leapt := np.flatnonzero((other != x).any(axis=0))).size:
        x = _swept(among, other, leapt)[0]
        leapt = leapt[(among(leapt).leaping(x[:, leapt]) != x[:, leapt]).any(axis=0)]
    return x, ~np.isin(every, leapt)


def _swept(among: "Callable[[Cases], _Search]", start: Array, cases: Cases) -> tuple[Array, Marks]:
    """Sweep these cases, and give the choices with marks on the cases that have stopped moving."""
    x, stride, sweeps = start.copy(), np.full(start.shape, STRIDE), SWEEPS
    settled = np.zeros(x.shape[1], dtype=bool)
    while cases.size and sweeps:
        search, some, strides = among(cases), x[:, cases], stride[:, cases]
        moving = np.ones(len(cases), dtype=bool)
        while moving.mean() > 0.5 and sweeps:
            deadline.check()
            some, strides, moving = search.sweep(some, strides)
            sweeps -= 1
        x[:, cases], stride[:, cases], settled[cases] = some, strides, ~moving
        cases = cases[moving]
    return x, settled


@dataclass(frozen=True)
class _Search:
    payoffs: Callable[[Array], Array]
    follows: Callable[[Array], Array] | None
    inside: Marks
    upper: Array

    @classmethod
    def among(cls, rules_in: Callable[[Cases], Rules], inside: Marks, upper: Array, cases: Cases) -> Self:
        return cls(*rules_in(cases), inside[:, cases], upper[:, cases])

    def sweep(self, start: Array, strides: Array) -> tuple[Array, Array, Marks]:
        """The choices after each player has taken a step, the next strides, and the cases that still move."""
        x, paid, strides = start, self.payoffs(start), strides.copy()
        before, moving = self._aims(paid), np.zeros(x.shape[1], dtype=bool)
        if self.follows:
            x = np.vstack([x[:-1], np.minimum(self.follows(x), self.upper[-1])])
            paid = self.payoffs(x)
        for player in range(len(x) - bool(self.follows)):
            alone = self._alone(player)
            group = np.where(self.inside[player], self.inside, alone)
            x, paid, tried, kept = self._step(x, paid, group, alone * self.upper, strides[player])
            strides[player] = np.where(kept, np.minimum(2 * strides[player], STRIDE), tried / 4)
            strides[player] = np.maximum(strides[player], SETTLED / 2)
            moving |= ~kept & (tried > SETTLED)
        if self.inside.any():
            # Members are near substitutes, so their joint payoff is a ridge: follow it (Powell).
            ridge = (x - start) * (self.inside & (x > 0))
            ridge /= np.maximum(np.abs(ridge / self.upper).max(axis=0), 1e-300)
            x, paid, *_ = self._step(x, paid, self.inside, ridge, np.full(x.shape[1], STRIDE))
        # Near equals may trade places for ever, so it is the payoffs that must settle.
        after = self._aims(paid)
        return x, strides, moving | (np.abs(after - before).max(axis=0) > SETTLED * np.abs(after).max(axis=0))

    def _aims(self, paid: Array) -> Array:
        """What each player seeks to raise: its coalition's payoff, or else its own."""
        return np.where(self.inside, (paid * self.inside).sum(axis=0), paid)

    def fielding_the_best(self, start: Array) -> Array:
        """The choices after each coalition has left all to one member, where that earns it more."""
        best, most = start, (self.payoffs(start) * self.inside).sum(axis=0)
        effort = (start / self.upper * self.inside).sum(axis=0) / np.maximum(
            self.inside.sum(axis=0), 1
        ) ** 0.5
        for player in np.flatnonzero(self.inside.any(axis=1)).tolist():
            line = self._alone(player) * self.upper * self.inside[player]
            x, stride = start * ~self.inside + line * np.minimum(effort, 1.0), np.full(len(most), 2 * STRIDE)
            paid = self.payoffs(x)
            for _ in range(CLIMBS):
                x, paid, tried, kept = self._step(x, paid, self.inside, line, stride)
                stride = np.where(kept, stride, tried / 4)
            earned = (paid * self.inside).sum(axis=0)
            better = self.inside[player] & (earned > most + GAINS * np.abs(most))
            best, most = np.where(better, x, best), np.where(better, earned, most)
        return best

    def evenly(self, x: Array) -> Array:
        """The choices with each coalition's divided equally among its members, where that does as well."""
        mean = (x * self.inside).sum(axis=0) / np.maximum(self.inside.sum(axis=0), 1)
        even = np.where(self.inside, np.minimum(mean, self.upper), x)
        best, shared = ((self.payoffs(choices) * self.inside).sum(axis=0) for choices in (x, even))
        return np.where(shared >= best - 1e-10 * np.abs(best), even, x)

    def leaping(self, x: Array) -> Array:
        """The choices after each player has leapt to any point of a grid that pays it clearly better."""
        paid = self.payoffs(x)
        for player, point in product(range(len(x)), GRID):
            tried = np.where(self._alone(player), point * self.upper, x)
            payoffs = self.payoffs(tried)
            better = payoffs[player] > paid[player] + LEAP * np.abs(paid).sum(axis=0)
            x, paid = np.where(better, tried, x), np.where(better, payoffs, paid)
        return x

    def _alone(self, player: int) -> Marks:
        return (np.arange(len(self.upper)) == player)[:, None]

    def _step(
        self, x: Array, paid: Array, group: Marks, line: Array, stride: Array
    ) -> tuple[Array, Array, Array, Marks]:
        """One step along a line, kept only where the group gains.

        Returns the choices and their payoffs, the length that was tried, and whether it was kept.
        """

        def moved(length: Array) -> Array:
            return np.clip(x + length * line, 0.0, self.upper)

        ahead, behind = reach(x, line, self.upper), reach(x, -line, self.upper)
        # Beside a bound, both nudges go the other way.
        near = np.where(ahead < NUDGE, -NUDGE, NUDGE)
        far = np.where(np.minimum(ahead, behind) < NUDGE, 2 * near, -near)
        first, second = (((self.payoffs(moved(t)) - paid) * group).sum(axis=0) / t for t in (near, far))
        bend = (second - first) / (far - near)
        slope = first - bend * near
        length = np.divide(-slope, 2 * bend, out=np.sign(slope) * stride, where=bend < 0)
        length = np.clip(length, -np.minimum(behind, stride), np.minimum(ahead, stride))
        payoffs = self.payoffs(moved(length))
        kept = ((payoffs - paid) * group).sum(axis=0) > 1e-13 * np.abs(paid * group).sum(axis=0)
        return np.where(kept, moved(length), x), np.where(kept, payoffs, paid), np.abs(length), kept
