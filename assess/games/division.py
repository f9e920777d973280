"""Which divisions of a whole every player would accept, when they cannot pay each other.

A division is each player's share, and adds up to one. To value one is costly, so the questions are put to an
interpolation of those that were valued. Its answers are valued in turn, until they are as it foretold.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from assess import deadline
from assess.games.normal_form import Array

ROUNDS = 10
# These are in shares: a gain counts as the part of the whole that would be worth as much to the player.
NEAR = 2e-4  # divisions this close are the same, and a gain this near to the foretold one confirms it
SLACK = 1e-7  # a smaller loss is rounding
STENCIL = 0.02  # how far from a peak its neighbours are valued, which gives the slopes that place it
TRIES = 2000  # divisions from which a search picks its start
LINE = np.linspace(0, 1, 401)


@dataclass(frozen=True)
class Terms:
    """The answers, each with a share for every player.

    `lowest` and `highest` bound a player's share over the divisions in which nobody loses, and the `bargain`
    is the one of them with the greatest product of gains (Nash). All three are NaN if there is none. `needs`
    is the least share at which each player does not lose, with the rest in the proportions of the bargain or
    else of the division that comes closest. `traded` is the division with the greatest sum of gains.
    """

    needs: Array
    traded: Array
    bargain: Array
    lowest: Array
    highest: Array

    @property
    def is_empty(self) -> bool:
        """Whether every division leaves some player worse off."""
        return bool(np.isnan(self.bargain).any())


def lattice(players: int, steps: int) -> Array:
    """Every division in which the shares are multiples of one over `steps`, as (divisions, players)."""
    parts = (x for x in product(range(steps + 1), repeat=players - 1) if sum(x) <= steps)
    return np.array([(*x, steps - sum(x)) for x in parts]) / steps


def _with_share(division: Array, player: int, shares: Array) -> Array:
    """The division with the player at each of these shares, and the others in the same proportions."""
    alone = np.eye(len(division))[player]
    rest = (division + 1e-12) * (1 - alone)
    return np.outer(shares, alone) + np.outer(1 - shares, rest / rest.sum())


def _product(gains: Array) -> Array:
    """The log of each division's product of gains, in which a player that cannot gain has no veto."""
    return np.log(gains.clip(0) + NEAR).mean(axis=1)


class Divisions:
    """Each player's gain from any division. `gain` values one, as (players,)."""

    def __init__(self, gain: Callable[[Array], Array], players: int) -> None:
        self._gain, self.players, self.equal = gain, range(players), np.full(players, 1 / players)
        if players <= 3:
            self._valued = lattice(players, 10 if players == 2 else 6)
        else:
            shares = np.array([0, 0.5 / players, 2 / players, 0.7, 1])
            self._valued = np.vstack(
                [self.equal, *(_with_share(self.equal, at, shares) for at in self.players)]
            )
        self._gains = np.array([gain(division) for division in self._valued])
        spread = np.ptp(self._gains, axis=0)
        # A player to whom its share makes no difference is measured as the others are.
        self._unit = np.where(spread > 1e-9 * spread.max(), spread, spread.max() or 1.0)
        self._interpolate()

    def gains(self, divisions: Array) -> Array:
        """The interpolated gains, as (divisions, players)."""
        return self._in_shares(divisions) * self._unit

    def terms(self) -> Terms:
        """Answer every question."""
        for _ in range(ROUNDS):
            terms, asked = self._answers()
            if self._value(asked) < NEAR:
                return terms
        return self._among_those_valued(terms)

    def _among_those_valued(self, terms: Terms) -> Terms:
        """Where the gains are too rough to foretell, only a division that was valued counts as accepted."""
        gains = self._gains / self._unit
        accepted = gains.min(axis=1) >= -SLACK
        if not accepted.any():
            return replace(
                terms, bargain=np.nan * self.equal, lowest=np.nan * self.equal, highest=np.nan * self.equal
            )
        divisions, best = self._valued[accepted], _product(gains[accepted]).argmax()
        return replace(
            terms, bargain=divisions[best], lowest=divisions.min(axis=0), highest=divisions.max(axis=0)
        )

    def _interpolate(self) -> None:
        """A gain depends most on the player's own share, so a cubic in that comes first."""
        from scipy.interpolate import RBFInterpolator
        from scipy.linalg import helmert

        gains, plane = self._gains / self._unit, helmert(len(self.players)).T
        cubics = np.transpose([np.polyfit(self._valued[:, at], gains[:, at], 3) for at in self.players])
        rest = RBFInterpolator(self._valued @ plane, gains - np.polyval(cubics, self._valued), kernel="cubic")
        self._in_shares = lambda divisions: np.polyval(cubics, divisions) + rest(divisions @ plane)

    def _value(self, divisions: Sequence[Array]) -> float:
        """Value the divisions that are new, and return the most by which one was foretold wrongly."""
        miss = 0.0
        for division in divisions:
            if np.abs(self._valued - division).max(axis=1).min() > NEAR:
                deadline.check()
                gains = self._gain(division)
                miss = max(miss, np.abs(gains / self._unit - self._in_shares(division[None])[0]).max())
                self._valued, self._gains = (
                    np.vstack([self._valued, division]),
                    np.vstack([self._gains, gains]),
                )
        self._interpolate()
        return miss

    def _answers(self) -> tuple[Terms, list[Array]]:
        """The terms as the interpolation has them, and the divisions that would put them to the test."""
        scattered = np.random.default_rng(0).dirichlet(np.ones(len(self.players)), TRIES)
        tries, unit = np.vstack([self.equal, self._valued, scattered]), self._unit / self._unit.sum()
        closest = self._closest(tries)
        traded = self._best(lambda x: self._in_shares(x) @ unit, tries, free=True)
        tries = np.vstack([closest, tries])
        tries = tries[self._in_shares(tries).min(axis=1) >= -SLACK]
        bargain = lowest = highest = np.nan * self.equal
        ends, middle = [], closest
        if len(tries):
            middle = bargain = self._best(lambda x: _product(self._in_shares(x)), tries)
            ends = [self._best(partial(np.inner, way), tries) for way in self._directions()]
            lowest, highest = np.min(ends, axis=0), np.max(ends, axis=0)
        needs = np.array([self._need(middle, at) for at in self.players])
        asked = [middle, traded, *ends]
        for at in self.players:
            shares = np.array([needs[at], min(middle[at] + STENCIL, 1.0)])
            asked += list(_with_share(middle, at, shares[np.isfinite(shares)]))
            if traded.max() < 1 - STENCIL:
                asked += list(_with_share(traded, at, traded[[at]] + STENCIL))
        return Terms(needs, traded, bargain, lowest, highest), asked

    def _directions(self) -> Iterator[Array]:
        for alone in np.eye(len(self.players)):
            yield from (-alone, alone)

    def _need(self, middle: Array, player: int) -> float:
        gains = self._in_shares(_with_share(middle, player, LINE))[:, player]
        if not (enough := np.flatnonzero(gains >= -SLACK)).size:
            return np.nan
        around = slice(max(enough[0] - 1, 0), enough[0] + 1)
        return float(np.interp(0.0, gains[around], LINE[around]))

    def _closest(self, tries: Array) -> Array:
        """The division whose least gain is greatest. The search carries that gain as one more number."""
        least = self._in_shares(tries).min(axis=1)
        start = np.append(tries[least.argmax()], least.max())
        moved = self._climb(lambda x: x[-1], lambda x: self._in_shares(x[None, :-1])[0] - x[-1], start)
        return moved if self._in_shares(moved[None]).min() > least.max() else start[:-1]

    def _best(self, merit: Callable[[Array], Array], tries: Array, *, free: bool = False) -> Array:
        """The division of most merit. Unless it is `free`, it is one in which nobody loses."""

        def room(division: Array) -> Array:
            return np.ones(1) if free else self._in_shares(division[None])[0] + SLACK / 10

        merits = merit(tries)
        start = tries[np.argmax(merits >= merits.max() - 1e-9)]  # the first of equals
        moved = self._climb(lambda x: merit(x[None])[0], room, start)
        return (
            moved if merit(moved[None])[0] > merits.max() + 1e-9 and room(moved).min() > -NEAR / 10 else start
        )

    def _climb(self, merit: Callable[[Array], float], room: Callable[[Array], Array], start: Array) -> Array:
        from scipy.optimize import minimize

        count = len(self.players)
        rules = [{"type": "eq", "fun": lambda x: x[:count].sum() - 1}, {"type": "ineq", "fun": room}]
        bounds = [(0, 1)] * count + [(None, None)] * (len(start) - count)
        options = {"ftol": 1e-10, "maxiter": 60, "eps": 1e-7}
        end = minimize(
            lambda x: -merit(x), start, method="SLSQP", bounds=bounds, constraints=rules, options=options
        )
        shares = np.nan_to_num(end.x[:count]).clip(0) + 1e-300
        return shares / shares.sum()
