"""[unreported]: the history of catch that is not in the records."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from assess.errors import suggest
from assess.study.base import NonNegative, OneOrMore, Section, Year
from assess.study.priors import Prior

REPORTED = "reported"


class Period(Section):
    """Years with one level of unreported catch: `catch`, or `multiple` times the level of `of`."""

    years: Annotated[list[Year], OneOrMore, Field(min_length=1, max_length=2)]
    catch: NonNegative | None = None
    multiple: NonNegative | None = None
    of: str = REPORTED

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if self.first > self.last:
            raise ValueError(f"years {self.years} run backwards. Put the first year first.")
        if (self.catch is None) == (self.multiple is None):
            raise ValueError('give either catch, or multiple (with of = "reported" or another period).')
        if self.catch is not None and self.of != REPORTED:
            raise ValueError("of goes with multiple, not with catch.")
        return self

    @property
    def first(self) -> int:
        """The first year of the period."""
        return self.years[0]

    @property
    def last(self) -> int:
        """The last year of the period, which is the first too if only one is given."""
        return self.years[-1]

    @property
    def prior(self) -> Prior:
        """The prior on the period's yearly catch, or on its multiple if it has that instead."""
        prior = self.catch or self.multiple
        assert prior is not None
        return prior


def lineage(name: str, periods: Mapping[str, Period]) -> list[str]:
    """The names of this period, of the one that it is a multiple of, and so on.

    Their priors multiply to give its catch, or its multiple of the reported catch. Raises ValueError if they
    form a circle or name an unknown period.
    """
    line = [name]
    while (parent := periods[line[-1]].of) != REPORTED:
        if parent not in periods:
            raise ValueError(
                f'{line[-1]}.of: there is no period "{parent}". {suggest(parent, [*periods, REPORTED])}'
            )
        if parent in line:
            raise ValueError(f"{' and '.join(line)} are multiples of each other. Give one of them a catch.")
        line.append(parent)
    return line


def check_periods(periods: dict[str, Period]) -> dict[str, Period]:
    """Return the periods in order of time.

    Raises ValueError if they overlap or refer to each other wrongly.
    """
    if REPORTED in periods:
        raise ValueError(f'"{REPORTED}" means the reported catch. Give that period another name.')
    ordered = dict(sorted(periods.items(), key=lambda item: item[1].first))
    overlaps = [
        f"{a} ({early.first}-{early.last}) and {b} ({late.first}-{late.last}) overlap"
        for (a, early), (b, late) in pairwise(ordered.items())
        if late.first <= early.last
    ]
    if overlaps:
        raise ValueError(f"{'; '.join(overlaps)}. Give each year to one period at most.")
    for name in ordered:
        lineage(name, ordered)
    return ordered
