"""[logbooks.NAME]: records of catch and effort, and how they become an index."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictFloat, model_validator

from assess.study.base import AboveZero, Flag, Names, OneOrMore, Section, Year
from assess.study.data import Reading
from assess.study.faults import Fault
from assess.study.names import plain

Count = Annotated[int, Field(ge=1, strict=True)]
Values = Annotated[list[str | StrictFloat], OneOrMore, Field(min_length=1)]  # of a column's cells
Family = Literal[
    "lognormal", "gamma", "delta", "delta-lognormal", "delta-gamma", "tweedie", "negative-binomial"
]


class Core(Section):
    """The fleet that is kept: levels of `column` with at least `records` in each of `years` years."""

    column: str
    years: Count = 2
    records: Count = 1


class Conversion(Section):
    """Multiplies a `column` by `times`, in the records that meet every one of the other keys."""

    column: str
    times: Annotated[float, Field(ge=-1e9, le=1e9, strict=True)]
    years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    where: dict[str, Values] = {}
    above: Annotated[float, Field(strict=True)] | None = None
    below: Annotated[float, Field(strict=True)] | None = None


class Logbook(Reading):
    """The keys of [logbooks.NAME]. Every term is the name of a column, and never a formula."""

    file: str
    catch: str
    effort: str | None = None  # without it, the catch is a rate already
    effort_as: Literal["offset", "covariate"] = "offset"
    family: Family | None = None  # lognormal, if there are no zeros
    factors: Names = []
    covariates: Names = []
    smooth: Names = []
    random: Names = []
    turnover: Flag = True  # the mean of a random term's levels may change with the years
    random_by_year: Names = []
    area: str | None = None
    area_sizes: dict[str, AboveZero] | Literal["equal"] | None = None
    core: Core | None = None
    season_start: Annotated[int, Field(ge=1, le=12, strict=True)] = 1  # a month
    first_year: Year | None = None
    last_year: Year | None = None
    duplicates: Literal["keep", "drop"] = "keep"
    sheets: Literal["all"] | Annotated[list[str | Count], Field(min_length=1)] | None = None  # to read as one
    keep: dict[str, Values] = {}  # only the rows that have these values
    species: dict[str, Values] = {}  # the same, but with `haul` the rest catch 0
    haul: Names | None = None  # the columns that tell hauls apart, if a haul has several rows
    fill_down: Flag | None = None  # whether a row with no time takes its blanks from the row above
    date_format: str | None = None  # as for strptime, where dates are in no form that is known
    units: dict[str, str] = {}  # the column of units for the column of catch or of effort
    convert: Annotated[list[Conversion], OneOrMore] = []
    extremes: Literal["keep", "drop"] | None = None
    spellings: Literal["join", "keep"] | None = None
    public: Names = []
    confidential: Names = []
    show_identities: Flag = False
    simulated: Flag = False
    approximate: Flag = False
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 1

    @property
    def groupings(self) -> list[str]:
        """The columns whose cells are levels, and not numbers."""
        named = [
            *self.factors,
            *self.random,
            *self.random_by_year,
            self.area,
            self.core.column if self.core else None,
        ]
        return list(dict.fromkeys(filter(None, named)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        terms = [*self.factors, *self.covariates, *self.smooth, *self.random, *filter(None, [self.area])]
        if repeated := [name for name in terms if [*terms, self.catch].count(name) > 1]:
            raise Fault("study.term_twice", name=repeated[0])
        if (self.area is None) != (self.area_sizes is None):
            raise Fault("study.area_needs_sizes")
        if self.area in self.random_by_year:
            raise Fault("study.area_by_year")
        if self.effort is None and self.effort_as == "covariate":
            raise Fault("study.effort_needed")
        amounts = {plain(name) for name in (self.catch, self.effort)}
        if any(
            (each.times <= 0 and plain(each.column) in amounts) or not each.times for each in self.convert
        ):
            raise Fault("study.bad_conversion")
        if self.sheet and self.sheets:
            raise Fault("study.rival_keys", names=["sheet", "sheets"])
        if self.season_start > 1 and self.season is None:
            raise Fault("study.season_needed")
        return self
