"""[unreported]: the history of catch that is not in the records."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from assess.errors import suggest
from assess.notes import Note
from assess.study.base import NonNegative, OneOrMore, Section, Year
from assess.study.faults import Fault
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
            raise Fault("study.period_backwards", years=self.years)
        if (self.catch is None) == (self.multiple is None):
            raise Fault("study.catch_or_multiple")
        if self.catch is not None and self.of != REPORTED:
            raise Fault("study.of_with_catch")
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
            raise Fault(
                "study.unknown_period",
                period=line[-1],
                parent=parent,
                hint=suggest(parent, [*periods, REPORTED]),
            )
        if parent in line:
            raise Fault("study.circular_periods", periods=line)
        line.append(parent)
    return line


def check_periods(periods: dict[str, Period]) -> dict[str, Period]:
    """Return the periods in order of time.

    Raises ValueError if they overlap or refer to each other wrongly.
    """
    if REPORTED in periods:
        raise Fault("study.reported_name", reported=REPORTED)
    ordered = dict(sorted(periods.items(), key=lambda item: item[1].first))
    overlaps = [
        Note(
            "study.overlap",
            early=a,
            start=early.first,
            end=early.last,
            late=b,
            late_start=late.first,
            late_end=late.last,
        )
        for (a, early), (b, late) in pairwise(ordered.items())
        if late.first <= early.last
    ]
    if overlaps:
        raise Fault("study.periods_overlap", overlaps=overlaps)
    for name in ordered:
        lineage(name, ordered)
    return ordered
