"""Games in which each player chooses one number, solved by search for every draw at once.

Choices and payoffs are (players, draws). A solution is NaN in the draws where the search did not settle.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from assess.games.normal_form import Array
from assess.games.search import last_true, maximise, reach

SWEEPS = 60
SETTLED = 1e-5  # of a player's range


def _with(x: Array, player: int, choice: Array) -> Array:
    changed = x.copy()
    changed[player] = choice
    return changed


def _settle(sweep: Callable[[Array], Array], x: Array, upper: Array) -> Array:
    for _ in range(SWEEPS):
        x, before = sweep(x), x
        if not (moving := (np.abs(x - before) > SETTLED * upper).any(axis=0)).any():
            break
    return np.where(moving, np.nan, x)


@dataclass(frozen=True)
class Continuous:
    """A game in which each player chooses one number, such as a fishing rate, from 0 to its `upper` bound.

    `payoffs` takes every player's choice and gives every player's payoff. All are (players, draws).
    """

    payoffs: Callable[[Array], Array]
    upper: Array

    @property
    def players(self) -> range:
        """The players' positions, from 0."""
        return range(len(self.upper))

    def cournot(self) -> Array:
        """The choices at which each is the best reply to the others."""
        return self._equilibrium([[player] for player in self.players], 0 * self.upper)

    def sole_owner(self) -> Array:
        """The choices that maximise the total payoff, shared equally if that does as well."""
        x = self._equilibrium([self.players], self._best_alone())
        # Where the split makes no difference, equals share.
        even = np.minimum(np.nan_to_num(x).mean(axis=0), self.upper)
        best, shared = (self.payoffs(choice).sum(axis=0) for choice in (np.nan_to_num(x), even))
        return np.where(shared >= best - 1e-12 * np.abs(best), even + 0 * x, x)

    def stackelberg(self, leader: int) -> Array:
        """The choices when the leader commits first, and the rest play Cournot in reply."""
        followers = [[player] for player in self.players if player != leader]
        latest = 0 * self.upper

        def replies(choice: Array) -> Array:
            nonlocal latest
            start = _with(np.nan_to_num(latest), leader, choice)
            latest = self._equilibrium(followers, start) if followers else start
            return latest

        def earned(choice: Array) -> Array:
            x = replies(choice)
            return np.where(np.isnan(x[leader]), -np.inf, self.payoffs(np.nan_to_num(x))[leader])

        return replies(maximise(earned, 0 * self.upper[leader], self.upper[leader]))

    def open_access(self) -> Array:
        """The choices reached when each player expands for as long as it earns anything."""

        def enter(x: Array, player: int) -> Array:
            def pays(choice: Array) -> NDArray[np.bool_]:
                return self.payoffs(_with(x, player, choice))[player] > 0

            return _with(x, player, last_true(pays, 0 * x[player], self.upper[player]))

        def sweep(x: Array) -> Array:
            for player in self.players:
                x = enter(x, player)
            return x

        # Near equals displace each other very slowly, so start from one that keeps the rest out.
        alone = np.array([enter(0 * self.upper, player) for player in self.players])
        entry = [sum(enter(x, p)[p] - x[p] for p in self.players) / self.upper.sum(axis=0) for x in alone]
        unchallenged = np.array(entry) <= np.min(entry, axis=0) + 1e-9
        start = (alone * unchallenged[:, None]).sum(axis=0) / unchallenged.sum(axis=0)
        return _settle(partial(self._hurried, sweep), start, self.upper)

    def _hurried(self, sweep: Callable[[Array], Array], x: Array) -> Array:
        """Three sweeps, with a leap to where the first two were heading (Aitken)."""
        once = sweep(x)
        twice = sweep(once)
        first, second = once - x, twice - once
        ratio = (first * second).sum(axis=0) / np.maximum((first**2).sum(axis=0), 1e-300)
        leap = np.where(np.abs(ratio) < 1, ratio / np.maximum(1 - ratio, 1e-6), 0.0)
        return sweep(twice + np.minimum(leap, self._reach(twice, second)) * second)

    def _reach(self, x: Array, step: Array) -> Array:
        """How many steps stay within the bounds."""
        steps = reach(x, step, self.upper)
        return np.where(np.isfinite(steps), np.maximum(steps, 0.0), 0.0)

    def _equilibrium(self, groups: Sequence[Sequence[int]], start: Array) -> Array:
        def sweep(x: Array) -> Array:
            for group in groups:
                x = self._improve(x, group)
            return x

        if len(groups) == 1 and len(groups[0]) == 1:
            return sweep(start)
        return _settle(sweep, start, self.upper)

    def _best_alone(self) -> Array:
        alone = np.array([self._improve(0 * self.upper, [player]) for player in self.players])
        best = np.argmax([self.payoffs(x).sum(axis=0) for x in alone], axis=0)
        return np.take_along_axis(alone, best[None, None], axis=0)[0]

    def _improve(self, x: Array, group: Sequence[int]) -> Array:
        def joint(choices: Array) -> Array:
            return self.payoffs(choices)[list(group)].sum(axis=0)

        def reply(x: Array, player: int) -> Array:
            best = maximise(lambda choice: joint(_with(x, player, choice)), 0 * x[0], self.upper[player])
            return _with(x, player, best)

        if len(group) == 1:
            return reply(x, group[0])
        x = start = reply(x, group[-1])
        for player in group:
            x = reply(x, player)
        # Members are near substitutes, so the joint payoff is a ridge: follow it (Powell).
        step = x - start
        length = maximise(lambda t: joint(x + t * step), 0 * x[0], self._reach(x, step))
        return np.clip(x + length * step, 0.0, self.upper)
