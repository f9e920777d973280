"""[advice]: how next year's catch is chosen."""

from typing import Literal, Self

from pydantic import model_validator

from assess.study.base import Amount, Chance, Section
from assess.study.faults import Fault
from assess.study.projection import Percentile, Rule

Basis = Literal["percentile", "green", "limit"]
MOST_MULTIPLE = 4  # a larger target or trigger was meant as a percentage


class Advice(Section):
    """The keys of [advice]: the headline's basis, the percentile rule, and the chance of the green quadrant.

    The limit and its risk are those of [projection].
    """

    basis: Basis = "percentile"
    percentile: Percentile = 35.0
    target: Amount = 1.0
    trigger: Amount = 0.5
    cutoff: Amount = 0.0
    green_chance: Chance = 0.6

    @model_validator(mode="after")
    def _makes_a_rule(self) -> Self:
        if self.percentile < 1:
            raise Fault("study.percentile_as_share", percentile=self.percentile)
        for name, multiple, of in (("target", self.target, "FMSY"), ("trigger", self.trigger, "BMSY")):
            if multiple > MOST_MULTIPLE:
                raise Fault(
                    "study.multiple_as_percentage",
                    key=name,
                    name=name,
                    multiple=multiple,
                    limit=MOST_MULTIPLE,
                    of=of,
                    meant=multiple / 100,
                )
        if self.cutoff > self.trigger:
            raise Fault("study.cutoff_above_trigger", cutoff=self.cutoff, trigger=self.trigger)
        return self

    @property
    def rule(self) -> Rule:
        """The harvest rule of the percentile basis, in which all fishing counts towards the target."""
        keys = self.model_dump(include={"percentile", "target", "trigger", "cutoff"})
        return Rule(type="percentile", counts="all", **keys)
