"""Equilibria in which two players choose at random."""

import warnings

import numpy as np

from assess.games.normal_form import TIE, Array

ENUMERATED = 6  # strategies a side, once dominated ones are gone, up to which every support is tried
NUDGE = 1e-8  # ties stall the solvers, so they are given a game with none

Mixture = tuple[Array, Array]


def regret(row: Array, column: Array, mixture: Mixture) -> float:
    """The most that either player gains by changing its mixture alone."""
    p, q = mixture
    return float(max((row @ q).max() - p @ row @ q, (p @ column).max() - p @ column @ q))


def mixed_equilibria(row: Array, column: Array) -> list[Mixture]:
    """Equilibria that are not pure, from each player's payoffs by (row, column).

    Ties make whole ranges of mixtures equilibria, of which only some are returned.
    """
    row, column = _unit(row), _unit(column)
    rows, columns = _undominated(row, column)
    if min(len(rows), len(columns)) == 1:
        return []
    import nashpy

    rng = np.random.default_rng(0)
    core = [side[np.ix_(rows, columns)] for side in (row, column)]
    game = nashpy.Game(*(1 + side + NUDGE * rng.random(side.shape) for side in core))
    small = max(len(rows), len(columns)) <= ENUMERATED
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about degenerate games; each answer is checked below
        candidates = list(game.support_enumeration() if small else game.lemke_howson_enumeration())
    found: list[Mixture] = []
    for some_rows, some_columns in candidates:
        if (len(some_rows), len(some_columns)) != (len(rows), len(columns)):
            continue
        p, q = np.zeros(row.shape[0]), np.zeros(row.shape[1])
        p[rows], q[columns] = some_rows, some_columns
        p, q = (np.where(side > 100 * NUDGE, side, 0.0) for side in (p, q))
        p, q = p / p.sum(), q / q.sum()
        new = not any(np.allclose(np.r_[p, q], np.r_[known], atol=1e-5) for known in found)
        if new and min(p.max(), q.max()) < 1 and regret(row, column, (p, q)) < 1e-5:
            found.append((p, q))
    return found


def _unit(payoffs: Array) -> Array:
    spread = np.ptp(payoffs)
    return (payoffs - payoffs.min()) / spread if spread > TIE * np.abs(payoffs).max() else 0.0 * payoffs


def _undominated(row: Array, column: Array) -> tuple[list[int], list[int]]:
    """Strictly dominated strategies are in no equilibrium."""

    def survivors(mine: Array, kept: list[int]) -> list[int]:
        return [s for s, line in zip(kept, mine, strict=True) if not (mine > line + TIE).all(axis=1).any()]

    rows, columns = list(range(row.shape[0])), list(range(row.shape[1]))
    while True:
        left = np.ix_(rows, columns)
        fewer = survivors(row[left], rows), survivors(column[left].T, columns)
        if fewer == (rows, columns):
            return fewer
        rows, columns = fewer
