"""What it is worth to learn something before choosing. Values are by (draw, option)."""

from itertools import combinations

import numpy as np

from assess.games.normal_form import Array

FOLDS = 5
KNOTS = (0.0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 1.0)  # in ranks; close in the tails, where stocks fail


def perfect(values: Array) -> float:
    """The expected gain from choosing the best option in each draw, over choosing one for all draws.

    This is the expected value of perfect information. `values` is (draws, options).
    """
    return max(float(values.max(axis=1).mean() - values.mean(axis=0).max()), 0.0)


def partial(values: Array, learnt: Array) -> float:
    """The expected gain from learning only `learnt`, shaped (draws, quantities), before choosing.

    A regression on them makes the choice. It is scored on draws that it has not seen, so that noise is not
    taken for knowledge, and the estimate errs low.
    """
    gains = values - values[:, [values.mean(axis=0).argmax()]]
    basis = _basis(learnt)
    earned = 0.0
    for fold in np.array_split(np.arange(len(values)), FOLDS):
        seen = np.delete(np.arange(len(values)), fold)
        fitted = basis[fold] @ np.linalg.lstsq(basis[seen], gains[seen], rcond=None)[0]
        earned += gains[fold, fitted.argmax(axis=1)].sum()
    return max(earned / len(values), 0.0)


def _basis(learnt: Array) -> Array:
    """A broken line in each quantity's rank, and their products in pairs."""
    ranks = [(np.searchsorted(np.sort(column), column) + 0.5) / len(column) for column in learnt.T]
    hats = [np.interp(rank, KNOTS, peak) for rank in ranks for peak in np.eye(len(KNOTS))]
    return np.column_stack([*hats, *(a * b for a, b in combinations(ranks, 2))])
