"""The random numbers of the years to come, which every policy, game and procedure meets alike."""

from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
GROWTH = "future"  # the purpose of a model's main error: its process error, or that of its recruitment


class Noise(Protocol):
    """One year's random stream. A model takes from it as many numbers as it needs."""

    @property
    def calm(self) -> bool:
        """Whether the year has no errors at all, so that the stock follows its curve itself.

        That differs from errors that happen to be zero, under which a curve of the mean gives its median.
        """

    def normal(self, purpose: str, count: int = 1) -> Array:
        """Standard normal numbers as (draws, count). The same purpose always gives the same ones."""

    def part(self, draws: slice) -> "Noise":
        """The stream of these draws alone."""


class _Calm:
    calm = True

    def normal(self, purpose: str, count: int = 1) -> Array:
        return np.zeros((1, count))

    def part(self, draws: slice) -> Self:
        return self


CALM: Noise = _Calm()


@dataclass(frozen=True)
class _Source:
    """Numbers for so many draws, made a year at a time and then kept, so a longer horizon only adds years."""

    entropy: tuple[int, ...]
    draws: int
    made: dict[tuple[str, int], tuple[np.random.Generator, list[Array]]] = field(default_factory=dict)

    def normal(self, purpose: str, count: int, year: int) -> Array:
        if (purpose, count) not in self.made:
            self.made[purpose, count] = np.random.default_rng([*self.entropy, *purpose.encode()]), []
        rng, years = self.made[purpose, count]
        while len(years) <= year:
            years.append(rng.standard_normal((self.draws, count)))
        return years[year]


@dataclass(frozen=True)
class Future:
    """A random stream for each coming year. With no sources, every year is calm.

    A draw keeps its own numbers whichever other draws are taken with it.
    """

    sources: tuple[_Source, ...] = ()
    rows: NDArray[np.intp] | None = None  # among the sources' draws, laid end to end

    @classmethod
    def of(cls, draws: int, *entropy: int) -> Self:
        """The future that this seed gives to so many draws."""
        return cls((_Source(entropy, draws),), np.arange(draws))

    def take(self, draws: NDArray[np.intp] | slice) -> Self:
        """The same future on the chosen draws, which may repeat."""
        return self if self.rows is None else replace(self, rows=self.rows[draws])

    def afresh(self, chosen: NDArray[np.bool_], *entropy: int) -> Self:
        """The same future, but with new numbers from this seed for the chosen draws."""
        assert self.rows is not None
        if not (count := int(chosen.sum())):
            return self
        rows = self.rows.copy()
        rows[chosen] = sum(source.draws for source in self.sources) + np.arange(count)
        return replace(self, sources=(*self.sources, _Source(entropy, count)), rows=rows)

    def year(self, elapsed: int) -> Noise:
        """The stream of the year that starts so many years after the first."""
        return _Yearly(self, elapsed) if self.sources else CALM


@dataclass(frozen=True)
class _Yearly:
    future: Future
    elapsed: int
    calm = False

    def normal(self, purpose: str, count: int = 1) -> Array:
        parts = [source.normal(purpose, count, self.elapsed) for source in self.future.sources]
        return (parts[0] if len(parts) == 1 else np.concatenate(parts))[self.future.rows]

    def part(self, draws: slice) -> Self:
        return replace(self, future=self.future.take(draws))
