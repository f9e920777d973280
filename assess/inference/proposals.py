"""Draws from many like posteriors by independence Metropolis, with a proposal learnt from a few of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from assess.inference.chains import HOPELESS
from assess.stock.operating import Array

STEPS = 120  # in each half of a chain
LEAST_EFFECTIVE = 20  # of the first half's proposals, or the proposal does not suit that posterior
FREEDOM = 4  # of the proposal's Student-t, whose tails must be heavier than the posterior's
COMPONENTS = 4  # of the data, on which a posterior's place is regressed


def traits_of(data: Array) -> Array:
    """A constant and the leading principal components of (posteriors, values), as (posteriors, traits)."""
    data = data[:, np.isfinite(data).all(axis=0)]
    data = np.where((data > 0).all(axis=0), np.log(np.abs(data) + 1e-300), data)
    centred = (data - data.mean(axis=0)) / (data.std(axis=0) + 1e-9 * np.abs(data).max(axis=0) + 1e-300)
    scores, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    return np.column_stack([np.ones(len(data)), scores[:, sizes > 1e-3][:, :COMPONENTS]])


@dataclass(frozen=True)
class Proposal:
    """A multivariate Student-t, whose centre is a posterior's traits times `slopes`."""

    slopes: Array
    root: Array

    @classmethod
    def fitted(cls, traits: Array, draws: Array) -> Self:
        """From the first posteriors' traits, and their draws as (posteriors, draws, coordinates)."""
        slopes = np.linalg.lstsq(traits, draws.mean(axis=1), rcond=None)[0]
        residuals = (draws - (traits @ slopes)[:, None]).reshape(-1, draws.shape[-1])
        spread = residuals.T @ residuals / len(residuals) + 1e-12 * np.eye(draws.shape[-1])
        return cls(slopes, np.linalg.cholesky(spread))

    def draw(
        self, traits: Array, heights: Callable[[Array], Array], rng: np.random.Generator
    ) -> Array | None:
        """The end of a chain on the posterior whose log densities `heights` gives, or None if it mixes badly.

        The first half of the chain is its warm-up, and alone decides that. So the second half is not chosen
        for having missed a tail.
        """
        point, weight = None, -np.inf
        for warming in (True, False):
            normal = rng.standard_normal((STEPS, len(self.root)))
            scores = normal / np.sqrt(rng.chisquare(FREEDOM, (STEPS, 1)) / FREEDOM)
            points = traits @ self.slopes + scores @ self.root.T
            proposed = -(FREEDOM + len(self.root)) / 2 * np.log1p((scores**2).sum(axis=1) / FREEDOM)
            weights = np.nan_to_num(heights(points) - proposed, nan=-1e300, neginf=-1e300)
            shares = np.exp(weights - weights.max())
            if warming and not (
                weights.max() > HOPELESS / 10 and shares.sum() ** 2 >= LEAST_EFFECTIVE * (shares @ shares)
            ):
                return None
            for step, (new, luck) in enumerate(
                zip(weights.tolist(), rng.exponential(size=STEPS).tolist(), strict=True)
            ):
                if new + luck > weight:
                    point, weight = points[step], new
        return point
