"""The [data] section."""

from collections.abc import Container
from typing import Annotated, Literal, Self

from pydantic import Field, StrictFloat, field_validator, model_validator

from assess.study.base import Flag, Names, OneOrMore, Section, Year

Rows = Annotated[list[Annotated[int, Field(ge=1, strict=True)]], OneOrMore]
Codes = Annotated[list[StrictFloat | str], OneOrMore]


class Reading(Section):
    """The keys that settle what a table leaves ambiguous."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    season: Literal["start", "end"] | None = None  # which year 1998/99 counts as
    dates: Literal["day-first", "month-first"] | None = None  # how to read 03/04/1998
    year_column: str | None = None
    series_column: str | None = None  # of a long table
    stock: str | None = None  # of a table that holds many
    missing: Codes | dict[str, Codes] = []  # values that stand for none, in all columns or by column
    ignore: Names | None = None  # once given, each column of figures must be used, explained or listed here
    ignore_rows: dict[str, Rows] = {}  # by the table's name in messages

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "year".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'"{name}" is not a text encoding. Write one such as "cp1251".') from None
        return name


class Data(Reading):
    """The keys of [data] that name the tables of catches and indices, their columns and the years to use."""

    file: str | None = None
    catch: Names | None = None
    other_catch: Names = []
    index: Names | None = None
    effort: Names | dict[str, Names] | None = (
        None  # each with the catch that it took, where there is a choice
    )
    index_se: dict[str, str] = {}  # index to column, where that is not <index>_cv
    index_file: str | None = None
    index_sheet: str | None = None
    se_file: str | None = None
    se_sheet: str | None = None
    first_year: Year | None = None
    last_year: Year | None = None
    blank_catch: Literal["error", "zero", "interpolate", "drop", "estimate"] = "error"
    sum_to_years: Flag = False  # for a yearly model, from a table with times within the year
    unit: str = "t"
    simulated: Flag = False

    def absent_years(self, years: Container[int]) -> list[str]:
        """Whichever of `first_year` and `last_year` are not among `years`, as in "data.last_year = 2030"."""
        asked = {"first_year": self.first_year, "last_year": self.last_year}
        return [
            f"data.{key} = {year}" for key, year in asked.items() if year is not None and year not in years
        ]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.catch == []:
            raise ValueError("catch names no column. Name at least one, or remove the key.")
        if self.first_year is not None and self.last_year is not None and self.first_year > self.last_year:
            raise ValueError(f"first_year {self.first_year} is after last_year {self.last_year}. Swap them.")
        for key in ("index_se", "index_file", "index_sheet", "se_file", "se_sheet"):
            if self.index == [] and not self.effort and getattr(self, key):
                raise ValueError(f"index = [] leaves {key} unused. Remove one of the two.")
        return self
