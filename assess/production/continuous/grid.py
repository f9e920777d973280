"""The times at which the stock is followed, and the pattern of fishing within a year."""

from dataclasses import dataclass

import numpy as np

from assess.production.inputs import Places
from assess.stock.operating import Array

NEAR = 1 / 32  # of a year; a time this close to a point of the grid is moved to it, as in SPiCT


@dataclass(frozen=True)
class Grid:
    """Steps of equal length, cut again wherever a record starts or ends, so that none is in two records."""

    times: Array
    steps_per_year: int

    @classmethod
    def of(cls, first: int, end: float, steps_per_year: int, edges: Array, instants: Array) -> "Grid":
        """From the start of the year `first` to `end`.

        `edges` are those of intervals, and are kept to a day.
        """
        count = int(np.floor((end - first) * steps_per_year + 1e-6))
        times = first + np.arange(count + 1) / steps_per_year
        for wanted, near in ((edges, 1 / 365), (instants, min(NEAR, 0.5 / steps_per_year))):
            for time in np.unique(wanted):
                if np.abs(times - time).min() > near + 1e-9:
                    times = np.insert(times, np.searchsorted(times, time), time)
        return cls(times, steps_per_year)

    @property
    def lengths(self) -> Array:
        """The length of each step, in years."""
        return np.diff(self.times)

    def nearest(self, times: Array) -> Places:
        """The point that is nearest to each of these times."""
        return np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)

    def covering(self, starts: Array, durations: Array) -> Places:
        """For each step, the position of the interval that holds it, or -1."""
        record_of_step = np.full(len(self.lengths), -1)
        for place, ends in enumerate(
            zip(self.nearest(starts), self.nearest(starts + durations), strict=True)
        ):
            record_of_step[slice(*ends)] = place
        return record_of_step


def season_basis(times: Array, knots: int) -> Array:
    """A cyclic quadratic B-spline as (times, knots - 1).

    The last knot's coefficient is zero, and is left out.

    Column j peaks in the middle of part j of the year, so four knots stand for the four quarters.
    """
    basis = np.zeros((len(times), max(knots - 1, 0)))
    for column in range(knots - 1):
        first = (knots * (times % 1) - column + 1) % knots
        for u in (first, first + knots):  # with two knots a spline overlaps itself
            pieces = [u**2 / 2, (-2 * u**2 + 6 * u - 3) / 2, (3 - u) ** 2 / 2]
            basis[:, column] += np.select([u < 1, u < 2, u < 3], pieces)
    return basis
