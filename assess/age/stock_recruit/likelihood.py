"""A stock-recruit curve fitted to pairs of SSB and recruits by least squares, for profiles."""

from collections.abc import Mapping

import numpy as np

from assess.age.biology.recruitment import Curve
from assess.inference.profile import Likelihood
from assess.notes import Note
from assess.stock.operating import Array


def least_squares(
    curve: Curve, ssb: Array, recruits: Array, fixed: Mapping[str, float], phi0: float | None, note: Note
) -> Likelihood | None:
    """Least squares on log recruits, over the logarithms of the curve's parameters and of sigma_R."""
    centres = (*curve.through(float(np.median(ssb)), float(np.exp(np.log(recruits).mean()))), 0.5)
    centre = dict(zip((*curve.names, "sigma_R"), centres, strict=True))
    free = [name for name in centre if name not in fixed]
    if not free:
        return None

    def evaluate(points: Array) -> tuple[Array, dict[str, Array]]:
        values = {name: np.full(len(points), value) for name, value in fixed.items()}
        values |= {name: centre[name] * np.exp(column) for name, column in zip(free, points.T, strict=True)}
        a, b, sigma = (values[name] for name in centre)
        squares = ((np.log(recruits) - curve.log_recruits(ssb, a[:, None], b[:, None])) ** 2).sum(axis=1)
        nll = squares / (2 * sigma**2) + len(ssb) * np.log(sigma * np.sqrt(2 * np.pi))
        estimates = {name: values[name] for name in free}
        return nll, estimates | ({} if phi0 is None else {"steepness": curve.steepness(a, b, phi0)})

    reach = np.full(len(free), 8.0)
    starts = np.random.default_rng(0).uniform(-2, 2, (50, len(free)))
    return Likelihood(evaluate, starts, (-reach, reach), (-2 * reach, 2 * reach), [note])
