"""[advice]: how next year's catch is chosen."""

from typing import Literal, Self

from pydantic import model_validator

from assess.study.base import Amount, Chance, Section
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
            raise ValueError(
                f"percentile {self.percentile:g} is under 1. It is in percent, so write the 35th as 35."
            )
        for key, multiple in (("target", self.target), ("trigger", self.trigger)):
            if multiple > MOST_MULTIPLE:
                of = "FMSY" if key == "target" else "BMSY"
                raise ValueError(
                    f"{key} {multiple:g} is over {MOST_MULTIPLE}. It is a multiple of {of}, so write "
                    f"{multiple:g}% as {multiple / 100:g}."
                )
        if self.cutoff > self.trigger:
            raise ValueError(f"cutoff {self.cutoff:g} is above trigger {self.trigger:g}. Lower it.")
        return self

    @property
    def rule(self) -> Rule:
        """The harvest rule of the percentile basis, in which all fishing counts towards the target."""
        keys = self.model_dump(include={"percentile", "target", "trigger", "cutoff"})
        return Rule(type="percentile", counts="all", **keys)
