"""Equilibria of many coalitions against their outsiders, sought together by Newton's method.

Choices and payoffs are (players, cases). A case is one draw of the game with one coalition, whose members are
marked in `inside`. There are too many cases to search each player's whole range, so this search is local.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess import deadline
from assess.games.normal_form import Array

Marks = NDArray[np.bool_]
Cases = NDArray[np.intp]

SWEEPS = 150
NUDGE, STRIDE = 1e-4, 0.1  # of a player's range: the step that finds a slope, and the longest one
SETTLED = 1e-6  # of that range, or of the largest payoff
CLIMBS = 5  # the steps by which a member is tried alone
GAINS = 1e-7  # of its payoff, or a coalition does not change whom it fields


def equilibria(
    payoffs_in: Callable[[Cases], Callable[[Array], Array]], inside: Marks, start: Array, upper: Array
) -> Array:
    """The choices, from 0 to `upper`, at which no coalition and no outsider gains by a small change.

    `payoffs_in` gives the function from choices to payoffs in some of the cases. The choices are NaN in a
    case that did not settle.
    """

    def among(cases: Cases) -> _Search:
        return _Search(payoffs_in(cases), inside[:, cases], upper[:, cases])

    every = np.arange(start.shape[1])
    whole = among(every)
    x = _settled(among, whole.fielding_the_best(start), every)
    # The outsiders' answer may have made another member the one to field.
    known = np.where(np.isnan(x), start, x)
    other = whole.fielding_the_best(known)
    changed = np.flatnonzero((other != known).any(axis=0))
    other = _settled(among, other, changed)
    return np.where(np.isin(every, changed) & np.isfinite(other), other, x)


def _settled(among: "Callable[[Cases], _Search]", start: Array, cases: Cases) -> Array:
    """Sweep these cases until they stop moving, setting aside those that have."""
    x, stride, sweeps = start.copy(), np.full(start.shape, STRIDE), SWEEPS
    while cases.size and sweeps:
        search, some, strides = among(cases), x[:, cases], stride[:, cases]
        moving = np.ones(len(cases), dtype=bool)
        while moving.mean() > 0.5 and sweeps:
            deadline.check()
            some, strides, moving = search.sweep(some, strides)
            sweeps -= 1
        x[:, cases], stride[:, cases], cases = some, strides, cases[moving]
    x[:, cases] = np.nan
    return x


@dataclass(frozen=True)
class _Search:
    payoffs: Callable[[Array], Array]
    inside: Marks
    upper: Array

    def sweep(self, start: Array, strides: Array) -> tuple[Array, Array, Marks]:
        """The choices after each player has taken a step, the next strides, and the cases that still move."""
        x, paid, strides = start, self.payoffs(start), strides.copy()
        before, moving = self._aims(paid), np.zeros(x.shape[1], dtype=bool)
        for player in range(len(x)):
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

        ahead, behind = self._reach(x, line), self._reach(x, -line)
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

    def _reach(self, x: Array, line: Array) -> Array:
        """How far along the line the choices stay within their bounds."""
        room = np.where(line > 0, self.upper - x, x)
        return np.divide(room, np.abs(line), out=np.full_like(x, np.inf), where=line != 0).min(axis=0)
