"""Games with finitely many strategies.

Payoffs have an axis for each player's strategies, then one for the player paid, then any for draws.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Cell = tuple[int, ...]

TIE = 1e-9  # of the player's largest payoff: rounding must not break a tie


def own(payoffs: Array, player: int, players: int) -> Array:
    """One player's payoff in every cell."""
    return payoffs[(slice(None),) * players + (player,)]


def tolerance(mine: Array, players: int) -> Array:
    """The difference under which two of a player's payoffs count as tied, in each of any draws."""
    return TIE * np.abs(mine).max(axis=tuple(range(players)))


def equilibria(payoffs: Array, players: int, *, strict: bool = False) -> NDArray[np.bool_]:
    """Whether each cell is a Nash equilibrium: no player gains by changing its strategy alone.

    If `strict`, each would lose by it. The result has an axis for each player's strategies, and any for
    draws.
    """
    stable = np.ones(own(payoffs, 0, players).shape, dtype=bool)
    for player in range(players):
        mine = own(payoffs, player, players)
        best = mine >= mine.max(axis=player, keepdims=True) - tolerance(mine, players)
        stable &= best & (best.sum(axis=player, keepdims=True) == 1) if strict else best
    return stable


def deviations(shape: Sequence[int], cell: Cell, player: int) -> list[Cell]:
    """The other cells that the player can reach from `cell` by changing only its own strategy."""
    return [(*cell[:player], s, *cell[player + 1 :]) for s in range(shape[player]) if s != cell[player]]


def coalition_outcome(expected: Array, coalition: Sequence[int], usual: Cell) -> Cell:
    """The cell in which play settles if the coalition acts as one, and everyone else acts alone.

    If the `usual` cell is an equilibrium it is chosen, and otherwise the equilibrium that is worst for the
    coalition. With no pure equilibrium, it is the coalition's best reply to `usual`. With an empty coalition
    all act alone, and the worst equilibrium is the one with the lowest total.
    """
    players, members = len(usual), tuple(coalition)
    joint = expected[..., list(members or range(players))].sum(axis=-1)
    stable = coalition_equilibria(expected, members)
    if stable[usual]:
        return usual
    if not stable.any():
        reachable = tuple(slice(None) if player in members else s for player, s in enumerate(usual))
        stable[reachable] = _best_replies(expected, members)[reachable]
    worst = np.where(stable, joint, np.inf).argmin()
    return tuple(map(int, np.unravel_index(worst, joint.shape)))


def coalition_equilibria(expected: Array, coalition: Sequence[int]) -> NDArray[np.bool_]:
    """Whether each cell is an equilibrium if the coalition acts as one, and everyone else acts alone."""
    outsiders = [(player,) for player in range(expected.shape[-1]) if player not in coalition]
    return np.all([_best_replies(expected, group) for group in (tuple(coalition), *outsiders)], axis=0)


def _best_replies(expected: Array, group: tuple[int, ...]) -> NDArray[np.bool_]:
    joint = expected[..., list(group)].sum(axis=-1)
    return joint >= joint.max(axis=group, keepdims=True) - tolerance(joint, expected.shape[-1])
