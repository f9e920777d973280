"""Whether a column that the study leaves unused splits the catch rates, as a species or a unit would."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from assess.readers.logbook.rows import SAMPLE, Codes, combined
from assess.stock.operating import Array

MOST_LEVELS = 12
SWEEPS = 4  # of taking out each term's means in turn


@dataclass(frozen=True)
class Split:
    """What a column does to the log catch rates, once the years and the model's factors have had their say.

    Its levels' effects span `gap`, with this `error`. It explains this `share` of the variance, and allowing
    for it would change the index by `shift`, from the year most raised to that most lowered. A column that
    changes only between years has a `step` in place of those, where it first does so.
    """

    gap: float = 0.0
    error: float = np.inf
    share: float = 0.0
    shift: float = 0.0
    step: float = 0.0


class Rates:
    """The log catch rates of a sample of the records that caught anything."""

    def __init__(self, rate: Array, year: Array, factors: Sequence[Codes]) -> None:
        usable = np.flatnonzero(np.isfinite(rate + year))
        self.taken = np.sort(np.random.default_rng(0).permutation(usable)[:SAMPLE])
        self.year = np.unique(year[self.taken], return_inverse=True)[1]
        self.terms = [self.year, *(combined(codes[self.taken]) for codes in factors)]
        self.rate = rate[self.taken]

    def plus(self, logs: Array) -> "Rates":
        """The same sample, with these added to every record's rate."""
        moved = copy(self)
        moved.rate = self.rate + logs[self.taken]
        return moved

    def _residual(self, values: Array, terms: list[Codes]) -> Array:
        for codes in terms * SWEEPS:
            values = values - (np.bincount(codes, values) / np.bincount(codes))[codes]
        return values

    def by(self, codes: Codes) -> Split:
        """The split by these levels. It is nothing if they are too many, or the records too few."""
        codes = combined(codes[self.taken])
        if len(codes) < 20 or not 0 < codes.max() < MOST_LEVELS:
            return Split()
        counts = np.bincount(codes)
        shown = [level for level in np.argsort(-counts)[1:] if counts[level] >= max(3, 0.01 * len(codes))]
        if not shown:
            return Split()
        levels = np.array([codes == level for level in shown], float).T
        if sum(self._residual(x, self.terms[:1]).var() for x in levels.T) < 0.05 * levels.var(axis=0).sum():
            return Split(step=self._step(codes))
        free, left = (
            np.array([self._residual(x, self.terms) for x in levels.T]).T,
            self._residual(self.rate, self.terms),
        )
        if (
            free.var(axis=0).min() < 1e-3 * levels.var(axis=0).min() or not left.var()
        ):  # a term of the model holds it
            return Split()
        covariance = np.linalg.pinv(free.T @ free, rcond=1e-6)
        effects = covariance @ free.T @ left
        noise = (left - free @ effects).var()
        yearly = np.bincount(self.year, levels @ effects) / np.bincount(self.year)
        error = np.sqrt(noise * covariance.diagonal().max())
        return Split(
            float(np.ptp([0, *effects])), float(error), float(1 - noise / left.var()), float(np.ptp(yearly))
        )

    def along(self, values: Array) -> float:
        """The change of the index if the catch is for each unit of these figures too, as it is for effort.

        It is nothing unless the rates rise about in step with them, but more loosely than a second measure of
        the catch would.
        """
        if len(self.taken) < 50 or not (values[self.taken] > 0).all():
            return 0.0
        logs = np.log(values[self.taken])
        free, left = self._residual(logs, self.terms), self._residual(self.rate, self.terms)
        if not (free.std() > 1e-6 and left.std() > 1e-6):
            return 0.0
        slope, correlation = free @ left / (free @ free), np.corrcoef(free, left)[0, 1]
        if not (0.5 < slope < 1.5 and 5 / np.sqrt(len(free)) < correlation < 0.75):
            return 0.0
        return float(slope * np.ptp(np.bincount(self.year, logs) / np.bincount(self.year)))

    def _step(self, codes: Codes) -> float:
        """The largest change of the yearly rate where the levels change, if it stands out from the others."""
        yearly = np.bincount(self.year, self.rate) / np.bincount(self.year)
        usual = np.array([np.bincount(codes[self.year == year]).argmax() for year in range(len(yearly))])
        steps, changes = np.abs(np.diff(yearly)), np.diff(usual) != 0
        if not 0 < changes.sum() <= 2 or (~changes).sum() < 3:
            return 0.0
        return float(steps[changes].max() * (steps[changes].max() > 2 * steps[~changes].max()))
