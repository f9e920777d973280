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
        return self.years[0]

    @property
    def last(self) -> int:
        return self.years[-1]

    @property
    def prior(self) -> Prior:
        prior = self.catch or self.multiple
        assert prior is not None
        return prior


def lineage(name: str, periods: Mapping[str, Period]) -> list[str]:
    """The period and each one that it is a multiple of. Their priors multiply to give its level."""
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
    """The periods in order of time."""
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
