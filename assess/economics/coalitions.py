"""Which coalitions hold, when a member can leave while the others stay together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from assess.economics.rows import Row, Tables, change
from assess.games.bargaining import Coalition
from assess.games.normal_form import TIE
from assess.stock.operating import Array

ALONE: Coalition = ()  # stands for every player acting by itself
PRESENT, NEWCOMER = "present fleets", "newcomer"  # the scenarios


@dataclass(frozen=True)
class Standoff:
    """What comes of one coalition's acting as one, while each other player acts alone.

    `payoffs` are (players, draws), and `depletion` is the stock that is left, over its unfished size.
    `equilibria` counts those with different payoffs, and `newcomer_catch` is the mean yearly catch of a
    newcomer that has a stated one.
    """

    payoffs: Array
    depletion: Array
    equilibria: int = 1
    newcomer_catch: Array | float = np.nan

    def take(self, draws: NDArray[np.bool_]) -> "Standoff":
        """The same on the marked draws."""
        caught = np.broadcast_to(self.newcomer_catch, draws.shape)
        return Standoff(self.payoffs[:, draws], self.depletion[draws], self.equilibria, caught[draws])


Standoffs = Mapping[Coalition, Standoff]


def every_coalition(players: int) -> list[Coalition]:
    """`ALONE`, and then each group of two or more from the smallest up."""
    return [ALONE, *(group for size in range(2, players + 1) for group in combinations(range(players), size))]


def solved(standoffs: Standoffs) -> NDArray[np.bool_]:
    """Marks the draws in which every coalition has an equilibrium."""
    return np.all([np.isfinite(x.payoffs).all(axis=0) for x in standoffs.values()], axis=0)


def tables(players: Sequence[str], scenarios: Mapping[str, Standoffs], tie: float = TIE) -> Tables:
    """The rows of coalitions.csv and coalition_members.csv. Sums within a share `tie` count as equal."""
    each = [_Scenario(players, standoffs, name, tie).tables() for name, standoffs in scenarios.items()]
    return {stem: [row for x in each for row in x[stem]] for stem in ("coalitions", "coalition_members")}


@dataclass(frozen=True)
class _Scenario:
    players: Sequence[str]
    standoffs: Standoffs
    name: str
    tie: float

    def tables(self) -> Tables:
        groups = [members for members in self.standoffs if members]
        surplus = {members: self._surplus(members, expected=True).item() for members in groups}
        holding = [members for members in groups if surplus[members] >= 0]
        largest = max(holding, key=lambda members: (len(members), self._total(members)), default=None)
        rows, by_member = [], []
        for members in groups:
            named = {"scenario": self.name, "members": "+".join(self.players[at] for at in members)}
            terms = list(self._terms(members, surplus[members]))
            joining = (tuple(sorted({*members, at})) for at in range(len(self.players)) if at not in members)
            verdict = {
                "size": len(members),
                "holds": members in holding,
                "p_holds": (self._surplus(members, expected=False) >= 0).mean(),
                "stable": members in holding and all(surplus[wider] <= 0 for wider in joining),
                "largest": members == largest,
                "payoff": sum(row["earns"] for row in terms),
                "surplus": surplus[members],
                "split": ", ".join(f"{x['player']}: {x['split']:.6g}" for x in terms if members in holding),
            }
            rows.append(named | verdict | self._achieved(members))
            by_member += [named | row for row in terms]
        return {"coalitions": rows, "coalition_members": by_member}

    def _without(self, members: Coalition, leaver: int) -> Standoff:
        rest = tuple(at for at in members if at != leaver)
        return self.standoffs[rest if len(rest) > 1 else ALONE]

    def _outside(self, members: Coalition) -> Array:
        """What each member would earn if it alone left, as (members, draws)."""
        return np.array([self._without(members, at).payoffs[at] for at in members])

    def _less(self, new: Array, old: Array, size: Array) -> Array:
        return np.where(np.abs(new - old) <= self.tie * size, 0.0, new - old)

    def _surplus(self, members: Coalition, *, expected: bool) -> Array:
        """What the coalition earns, less what its members would each earn by leaving it."""
        inside, outside = self.standoffs[members].payoffs[list(members)], self._outside(members)
        if expected:
            inside, outside = (x.mean(axis=1, keepdims=True) for x in (inside, outside))
        return self._less(inside.sum(axis=0), outside.sum(axis=0), np.abs(outside).sum(axis=0))

    def _terms(self, members: Coalition, surplus: float) -> Iterator[Row]:
        earned, alone = (self.standoffs[x].payoffs[list(members)] for x in (members, ALONE))
        outside, equally = self._outside(members), alone + (earned - alone).mean(axis=0)
        tempted = self._less(outside, equally, np.abs(outside).sum(axis=0))
        for place, at in enumerate(members):
            earns, leaving = earned[place].mean(), outside[place].mean()
            split = leaving + surplus / len(members) if surplus >= 0 else np.nan
            sums = {"earns": earns, "outside": leaving, "split": split, "side_payment": split - earns}
            gain = {f"leaving_{key}": value for key, value in change(tempted[place]).items()}
            yield {"player": self.players[at]} | sums | gain

    def _total(self, members: Coalition) -> float:
        return float(self.standoffs[members].payoffs.sum(axis=0).mean())

    def _achieved(self, members: Coalition) -> Row:
        """What the coalition does for all the players' total, and for the stock."""
        total, alone, full = map(self._total, (members, ALONE, tuple(range(len(self.players)))))
        gain, full_gain = self._less(np.array([total, full]), np.array(alone), np.abs(alone))
        needed = self.standoffs[members], *(self._without(members, at) for at in members)
        return {
            "total": total,
            "total_alone": alone,
            "share_of_gain": gain / full_gain if full_gain > 0 else np.nan,
            "depletion": np.median(self.standoffs[members].depletion),
            "depletion_alone": np.median(self.standoffs[ALONE].depletion),
            "newcomer_catch": np.mean(self.standoffs[members].newcomer_catch),
            "equilibrium": all(standoff.equilibria for standoff in needed),
            "several_equilibria": any(standoff.equilibria > 1 for standoff in needed),
        }
