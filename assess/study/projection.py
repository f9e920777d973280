"""[projection]: the policies to compare, and the future that they meet."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from assess import limits
from assess.stock.unmanaged import Scenario
from assess.study.base import Amount, Chance, OneOrMore, Proportion, Section, Year
from assess.study.faults import Fault

USUAL_YEARS = 10  # projected after the first
Amounts = Annotated[list[Amount], OneOrMore, Field(max_length=limits.POLICIES)]
Percentile = Annotated[float, Field(gt=0, lt=100, strict=True)]


class Rule(Section):
    """A harvest rule: fish at `target` × FMSY above `trigger` × BMSY, and not at all under `cutoff` × BMSY.

    Between the two, F follows a straight line. With `relative_to = "target"`, the study's target and the
    rate that holds it take the places of BMSY and FMSY. With `counts = "all"`, other and unreported fishing
    count towards that F.
    """

    type: Literal["hockey-stick", "percentile"] = "hockey-stick"
    target: Amount = 1.0
    trigger: Amount = 0.5
    cutoff: Amount = 0.0
    percentile: Percentile = 35.0
    every: Annotated[int, Field(ge=1, strict=True)] = 1  # years between assessments
    relative_to: Literal["MSY", "target"] = "MSY"
    counts: Literal["managed", "all"] = "managed"

    @model_validator(mode="after")
    def _cutoff_under_trigger(self) -> Self:
        if self.cutoff > self.trigger:
            raise Fault("study.cutoff_above_trigger", cutoff=self.cutoff, trigger=self.trigger)
        return self


def _target(written: object) -> object:
    if written not in ("BMSY", "MEY") and not (isinstance(written, float) and 0 < written < 1):
        raise Fault("study.bad_target", given=repr(written))
    return written


class Projection(Section):
    """The keys of [projection]: the policies to compare, the last year, and the limit and accepted risk."""

    to: Year | None = None
    catch: Amounts = []
    harvest_rate: Amounts = []
    f_msy: Amounts = []
    f_target: Amounts = []
    effort_multiple: Amounts = []
    size_limit: Amounts = []
    rules: dict[str, Rule] = {}
    interim_catch: Amounts = []
    advice_year: Year | None = None  # in continuous time
    unreported: Annotated[list[Scenario], OneOrMore, Field(min_length=1)] = ["as-fitted"]
    release_mortality: Proportion = 0.0
    creep_years: Annotated[int, Field(ge=0, le=limits.YEARS, strict=True)] | None = None
    target: Annotated[Literal["BMSY", "MEY"] | Chance, BeforeValidator(_target)] = "BMSY"
    thresholds: Annotated[list[Chance], OneOrMore, Field(max_length=20)] = []
    limit: Chance = 0.2
    risk: Chance = 0.1
    risk_of: Literal["limit", "BMSY", "target"] = "limit"

    @model_validator(mode="after")
    def _few_enough(self) -> Self:
        if self.size > limits.POLICIES:
            raise Fault("study.too_many_policies", size=self.size, limit=limits.POLICIES)
        return self

    @property
    def size(self) -> int:
        """How many policies the study names, counting each under each scenario."""
        named = self.catch, self.harvest_rate, self.f_msy, self.f_target, self.rules, self.controls
        return sum(map(len, named)) * len(self.unreported)

    @property
    def controls(self) -> list[tuple[float | None, float]]:
        """Every size limit with every multiple of effort. Where one is not given, it stays as it was."""
        if not (self.size_limit or self.effort_multiple):
            return []
        sizes: list[float | None] = [*self.size_limit] or [None]
        return [(size, multiple) for size in sizes for multiple in self.effort_multiple or [1.0]]
