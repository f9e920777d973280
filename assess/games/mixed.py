"""Equilibria in which two players choose at random."""

import numpy as np

from assess.games.normal_form import TIE, Array

ENUMERATED = 6  # strategies a side, once dominated ones are gone, up to which all equilibria are found
PATHS, PIVOTS = 10, 5_000  # of the search in a larger game
NUDGE = 1e-8  # ties stall the solvers, so they are given a game with none

Mixture = tuple[Array, Array]


def regret(row: Array, column: Array, mixture: Mixture) -> float:
    """The most that either player gains by changing its mixture alone, which is zero at an equilibrium."""
    p, q = mixture
    return float(max((row @ q).max() - p @ row @ q, (p @ column).max() - p @ column @ q))


def mixed_equilibria(row: Array, column: Array) -> list[Mixture]:
    """The equilibria in which a player chooses at random, each as the two players' probabilities.

    `row` and `column` are those players' payoffs, both as (row strategies, column strategies). In a large
    game, or one with ties, only some of the equilibria are returned.
    """
    row, column = _unit(row), _unit(column)
    rows, columns = _undominated(row, column)
    if min(len(rows), len(columns)) == 1:
        return []
    rng = np.random.default_rng(0)
    core = [
        1 + side[np.ix_(rows, columns)] + NUDGE * rng.random((len(rows), len(columns)))
        for side in (row, column)
    ]
    if max(len(rows), len(columns)) <= ENUMERATED:
        import nashpy

        # Nashpy's support enumeration loses equilibria to rounding; its vertex enumeration does not.
        with np.errstate(all="ignore"):
            candidates = list(nashpy.Game(*core).vertex_enumeration())
    else:
        labels = np.linspace(0, len(rows) + len(columns) - 1, PATHS).astype(int)
        candidates = [end for label in labels if (end := _lemke_howson(core[0], core[1], label))]
    mixtures: list[Mixture] = []
    for some_rows, some_columns in candidates:
        p, q = np.zeros(row.shape[0]), np.zeros(row.shape[1])
        p[rows], q[columns] = some_rows, some_columns
        p, q = (np.where(side > 100 * NUDGE, side, 0.0) for side in (p, q))
        p, q = p / p.sum(), q / q.sum()
        new = not any(np.allclose(np.r_[p, q], np.r_[known], atol=1e-5) for known in mixtures)
        if new and min(p.max(), q.max()) < 1 and regret(row, column, (p, q)) < 1e-5:
            mixtures.append((p, q))
    return mixtures


def _lemke_howson(row: Array, column: Array, dropped: int) -> Mixture | None:
    """One equilibrium of a game with positive payoffs. Nashpy's version can cycle for ever."""
    m, n = row.shape
    tableaux = np.c_[column.T, np.eye(n), np.ones(n)], np.c_[np.eye(m), row, np.ones(m)]
    bases = np.arange(m, m + n), np.arange(m)
    entering, side = dropped, int(dropped >= m)
    for _ in range(PIVOTS):
        table, pull = tableaux[side], tableaux[side][:, entering].copy()
        at = np.divide(table[:, -1], pull, out=np.full(len(pull), np.inf), where=pull > 1e-13).argmin()
        line = table[at] / pull[at]
        table -= np.outer(pull, line)
        table[at] = line
        bases[side][at], entering = entering, int(bases[side][at])
        if entering == dropped:
            p, q = (np.bincount(basis, t[:, -1], m + n) for basis, t in zip(bases, tableaux, strict=True))
            return p[:m] / p[:m].sum(), q[m:] / q[m:].sum()
        side = 1 - side
    return None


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
