"""[projection]: the policies to compare, and the future that they meet."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from assess import limits
from assess.study.base import Amount, Chance, OneOrMore, Section, Year

Amounts = Annotated[list[Amount], OneOrMore, Field(max_length=limits.POLICIES)]
Scenario = Literal["continues", "halves", "stops", "follows-biomass"]


class Rule(Section):
    """A harvest rule: fish at `target` × FMSY above `trigger` × BMSY, and not at all under `cutoff` × BMSY.

    Between the two, F follows a straight line.
    """

    type: Literal["hockey-stick", "percentile"] = "hockey-stick"
    target: Amount = 1.0
    trigger: Amount = 0.5
    cutoff: Amount = 0.0
    percentile: Annotated[float, Field(gt=0, lt=100, strict=True)] = 35.0
    every: Annotated[int, Field(ge=1, strict=True)] = 1  # years between assessments

    @model_validator(mode="after")
    def _cutoff_under_trigger(self) -> Self:
        if self.cutoff > self.trigger:
            raise ValueError(f"cutoff {self.cutoff:g} is above trigger {self.trigger:g}. Lower it.")
        return self


class Projection(Section):
    """The keys of [projection]: the policies to compare, the last year, and the limit and accepted risk."""

    to: Year | None = None
    catch: Amounts = []
    harvest_rate: Amounts = []
    f_msy: Amounts = []
    rules: dict[str, Rule] = {}
    interim_catch: Amounts = []
    unreported: Annotated[list[Scenario], OneOrMore, Field(min_length=1)] = ["continues"]
    limit: Chance = 0.2
    risk: Chance = 0.1
    risk_of: Literal["limit", "BMSY"] = "limit"

    @model_validator(mode="after")
    def _few_enough(self) -> Self:
        if self.size > limits.POLICIES:
            raise ValueError(f"{self.size} policies pass the limit of {limits.POLICIES}. Compare fewer.")
        return self

    @property
    def size(self) -> int:
        """How many policies the study names, counting each under each scenario."""
        return sum(map(len, (self.catch, self.harvest_rate, self.f_msy, self.rules))) * len(self.unreported)
