"""Coordinates that follow the stock's level, which a high r pins down and a low one leaves free.

With v the sampler's coordinates, and u those that the rest of the kernel reads:

    slow = 1 / (1 + exp(v[r] − turn))         level = exp(opening × slow) × v[q]
    u[j] = v[j] + shift[j] × slow + pull[j] × level        and u[q] = shift[q] × slow + level + centre

q is the first index's catchability. Any numbers give the same posterior, and `learn` fits them to a pilot.
"""

import numpy as np

from assess.stock.operating import Array

# The numbers are these, then each parameter's shift, then each one's pull.
R_PLACE, Q_PLACE, TURN, OPENING, CENTRE, HEAD = range(6)
USUAL = np.array([-1.6, 2.0])  # the turn and the opening
DOUBT = np.array([0.7, 0.6])  # their SDs, since a short pilot may never visit the slow stocks


def learn(inner: Array, r_place: int, q_place: int) -> tuple[Array, Array]:
    """The numbers for draws of u, as (draws, parameters), and each draw's v."""
    from scipy.optimize import minimize
    from scipy.special import expit

    count, size = inner.shape
    moved = np.setdiff1d(np.arange(size), [r_place, q_place])

    def fitted(turn: float, opening: float) -> tuple[Array, Array]:
        slow = expit(turn - inner[:, r_place])
        width = np.exp(opening * slow)
        centre, tilt = _regression(slow[:, None], inner[:, [q_place]], width**-2)[:, 0]
        level = inner[:, q_place] - centre - tilt * slow
        shifts, pulls, outer = np.zeros(size), np.zeros(size), inner.copy()
        _, shifts[moved], pulls[moved] = _regression(
            np.column_stack([slow, level]), inner[:, moved], 1 + 0 * slow
        )
        outer -= np.outer(slow, shifts) + np.outer(level, pulls)
        outer[:, q_place], shifts[q_place] = level / width, tilt
        return np.concatenate([[r_place, q_place, turn, opening, centre], shifts, pulls]), outer

    def misfit(guess: Array) -> float:
        """The level's entropy. A pilot's draws are taken to be worth a fifth of their number."""
        spread = np.log(fitted(*guess)[1][:, q_place].std() + 1e-9)
        jacobian = guess[1] * expit(guess[0] - inner[:, r_place]).mean()
        return float(count / 5 * (spread + jacobian) + (((guess - USUAL) / DOUBT) ** 2).sum() / 2)

    return fitted(*minimize(misfit, USUAL, method="Nelder-Mead", options={"xatol": 0.02, "fatol": 0.02}).x)


def _regression(terms: Array, values: Array, weights: Array) -> Array:
    """An intercept and each term's slope, as rows. A term that hardly varies gets a slope near zero."""
    design = np.column_stack([np.ones(len(terms)), terms])
    weighted = design.T * (weights / weights.mean())
    ridge = 1e-3 * len(terms) * np.diag([0.0, 1.0, *[0.1] * (terms.shape[1] - 1)])
    return np.linalg.solve(weighted @ design + ridge, weighted @ values)
