"""The [data] section."""

from collections.abc import Container
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, StrictFloat, field_validator, model_validator

from assess.study.base import Flag, Names, OneOrMore, Section, Year
from assess.study.faults import Fault

Rows = Annotated[list[Annotated[int, Field(ge=1, strict=True)]], OneOrMore]
Codes = Annotated[list[StrictFloat | str], OneOrMore]
Dates = Literal["day-first", "month-first", "year-first", "months", "quarters", "halves", "decimal"]


class Reading(Section):
    """The keys that settle what a table leaves ambiguous."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    season: Literal["start", "end"] | None = None  # which year 1998/99 counts as
    dates: Dates | None = None  # how to read 03/04/1998, 98-04-03 or 1998-2
    year_column: str | None = None
    series_column: str | None = None  # of a long table
    stock: str | None = None  # of a table that holds many
    missing: Codes | dict[str, Codes] = []  # values that stand for none, in all columns or by column
    ignore: Names | None = None  # once given, each column of figures must be used, explained or listed here
    ignore_rows: dict[str, Rows] = {}  # by the table's name in messages

    _section: str = PrivateAttr("data")

    @property
    def section(self) -> str:
        """The section of the study that holds these keys, for remedies to name."""
        return self._section

    def under(self, section: str) -> Self:
        """The same keys, known to stand in this section."""
        keys = self.model_copy()
        keys._section = section
        return keys

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "year".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise Fault("study.unknown_encoding", name=name) from None
        return name


class Data(Reading):
    """The keys of [data] that name the tables of catches and indices, their columns and the years to use."""

    file: str | None = None
    catch: Names | None = None
    other_catch: Names = []
    index: Names | None = None
    effort: Names | dict[str, Names] | None = None  # each with the catch that it took, if that is in doubt
    index_se: dict[str, str] = {}  # index to column, where that is not <index>_cv
    sheets: Names | None = None  # of `file`, to join by year, as where each fleet has one
    index_file: str | None = None
    index_sheet: str | None = None
    se_file: str | None = None
    se_sheet: str | None = None
    first_year: Year | None = None
    last_year: Year | None = None
    blank_catch: Literal["error", "zero", "interpolate", "drop", "estimate"] = "error"
    part_column: str | None = None  # of quarters, halves or months, where its heading does not say so
    sum_to_years: Flag = False  # for a yearly model, from a table with times within the year
    unit: str = "t"
    simulated: Flag = False

    def absent_years(self, years: Container[int]) -> dict[str, int]:
        """Whichever of `first_year` and `last_year` are not among `years`, by their keys."""
        asked = {"data.first_year": self.first_year, "data.last_year": self.last_year}
        return {key: year for key, year in asked.items() if year is not None and year not in years}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sheet and self.sheets:
            raise Fault("study.rival_keys", names=["sheet", "sheets"])
        if self.catch == []:
            raise Fault("study.no_catch_column")
        if self.first_year is not None and self.last_year is not None and self.first_year > self.last_year:
            raise Fault("study.years_swapped", first_year=self.first_year, last_year=self.last_year)
        for key in ("index_se", "index_file", "index_sheet", "se_file", "se_sheet"):
            if self.index == [] and not self.effort and dict(self)[key]:
                raise Fault("study.unused_without_index", name=key)
        return self
