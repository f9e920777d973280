"""The keys of age-structured studies."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from assess import limits
from assess.families import FAMILIES
from assess.study.base import (
    AboveZero,
    Amount,
    Chance,
    Flag,
    ModelKeys,
    NonNegative,
    OneOrMore,
    Positive,
    Proportion,
    Section,
    Signed,
    Timing,
    between,
)
from assess.study.faults import Fault
from assess.study.priors import Prior
from assess.study.statistics import Years


def _youngest_first(ages: list[int]) -> list[int]:
    if ages[0] > ages[1]:
        raise Fault("study.ages_backwards", ages=ages)
    return ages


Age = Annotated[int, Field(ge=0, le=limits.AGES, strict=True)]
AgeRange = Annotated[list[Age], Field(min_length=2, max_length=2), AfterValidator(_youngest_first)]
LogSpread = Annotated[float, Field(ge=0, le=2, strict=True)]


Ranges = Annotated[
    list[AgeRange],
    BeforeValidator(lambda x: [x] if isinstance(x, list) and x and isinstance(x[0], int) else x),
]
SAM = {
    "survival_error": True,
    "correlated": ["F", "catches", "surveys"],
    "recruitment_errors": "autocorrelated",
}


class Weight(Section):
    """Observations `of` the catch or a survey, in these `years`, count for more or less.

    Their variance is divided by `weight`, or else they are independent with the fixed `sd`.
    """

    of: str = "catch"
    years: Years
    weight: Annotated[float, Field(ge=1e-4, le=1e4, strict=True)] | None = None
    sd: Annotated[float, Field(ge=0.01, le=10, strict=True)] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.weight is None) == (self.sd is None):
            raise Fault("study.weight_or_sd")
        return self


class AgeKeys(ModelKeys):
    """The keys of [model] for the age-structured types."""

    preset: Literal["sam"] | None = None
    recruitment: Literal["beverton-holt", "ricker"] = "beverton-holt"
    bias_correction: Flag | None = None  # whether the curve is mean recruitment, not the median
    recruit_lag: Age = 0
    fbar_ages: AgeRange | None = None
    recent_years: Annotated[int, Field(ge=1, le=limits.YEARS, strict=True)] = 3
    size_limits: Annotated[list[Amount], OneOrMore, Field(max_length=20)] = []
    thresholds: Annotated[list[Chance], OneOrMore, Field(max_length=20)] = [0.1, 0.25, 0.4]

    oldest_age_rule: Literal["survival", "average"] | None = None
    average_ages: AgeRange | None = None
    last_year_selectivity: Literal["recent", "flat"] | list[Amount] = "recent"
    last_year_sd: LogSpread = 0.2
    catch_sd: LogSpread = 0.1
    catch_year_sd: LogSpread = 0.05

    selectivity_drift: Flag = True
    flat_from_age: Age | None = None
    survival_error: Flag = False
    correlated: Annotated[list[Literal["F", "catches", "surveys"]], OneOrMore] = []  # across ages
    recruitment_errors: Literal["independent", "autocorrelated", "random-walk"] = "independent"
    shared_q: dict[str, Ranges] = {}  # by survey
    shared_sigma: dict[str, Ranges] = {}
    shared_catch_sigma: Ranges | None = None
    shared_F_sigma: Ranges | None = None
    weights: Annotated[list[Weight], OneOrMore, Field(max_length=limits.YEARS)] = []

    index_timing: Timing = 0.0
    price_weight: AboveZero = 1.0

    @property
    def timing_of_indices(self) -> float | dict[str, float]:
        return self.index_timing

    @property
    def reported_thresholds(self) -> list[float]:
        return self.thresholds

    @property
    def can_be_approximated(self) -> bool:
        return self.survival_error and self.selectivity_drift

    @model_validator(mode="before")
    @classmethod
    def _preset(cls, written: object) -> object:
        """The preset gives the keys that the study leaves out."""
        if not (isinstance(written, Mapping) and written.get("preset") == "sam"):
            return written
        if written.get("type", "catch-at-age") != "catch-at-age":
            return written
        fixed = {"correlated": ["catches", "surveys"]} if written.get("selectivity_drift") is False else {}
        return {"type": "catch-at-age", **SAM, **fixed, **written}

    @model_validator(mode="after")
    def _steps_in_F(self) -> Self:
        if "F" in self.correlated and not self.selectivity_drift:
            raise Fault("study.correlated_needs_drift")
        if self.shared_F_sigma is not None and "F" not in self.correlated:
            raise Fault("study.shared_F_unused")
        return self

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        used = {name: family.options or () for name, family in FAMILIES.items()}
        for name in self.changed_keys():
            if name != "type" and name not in used[self.type]:
                owners = [family for family, keys in used.items() if name in keys]
                raise Fault("study.key_of_other_type", key=name, name=name, type=self.type, owners=owners)
        return self


class Survey(Section):
    """[data.surveys.NAME]: a table of its own, or changes to a survey of the Lowestoft folder."""

    file: str | None = None
    sheet: str | None = None
    timing: Proportion | None = None
    ages: AgeRange | None = None
    plus_group: Flag | None = None  # whether its oldest age holds the older fish too
    measures: Literal["numbers", "ssb", "total-biomass", "exploitable-biomass"] = "numbers"


TABLES = ("catch_numbers", "catch_weights", "stock_weights", "maturity", "natural_mortality")


class AgeData(Section):
    """The keys of [data] that only age-structured studies have."""

    lowestoft: str | None = None
    tuning_file: str | None = None
    catch_numbers: str | None = None
    catch_weights: str | None = None
    stock_weights: str | None = None
    maturity: str | None = None
    natural_mortality: str | None = None
    surveys: Annotated[dict[str, Survey], Field(max_length=limits.INDICES)] = {}
    ages: AgeRange | None = None  # younger fish are left out, and older ones join the plus group

    @property
    def tables_at_age(self) -> dict[str, str]:
        """The files that are named for the quantities of `TABLES`."""
        return {key: file for key in TABLES if (file := dict(self)[key])}


class Ogive(Section):
    """A proportion at each age: the product of whichever of these shapes are given."""

    at_age: list[Proportion] | None = None
    first_age: NonNegative | None = None
    age50: Signed | None = None
    width: Positive | None = None
    dome_age: NonNegative | None = None
    decline: NonNegative | None = None
    size_limit: NonNegative | None = None

    @model_validator(mode="after")
    def _whole_shapes(self) -> Self:
        given = {key for key, value in self if value is not None}
        for first, second in (("age50", "width"), ("dome_age", "decline")):
            if (first in given) != (second in given):
                raise Fault("study.go_together", first=first, second=second)
        if not given:
            raise Fault("study.empty_ogive")
        if self.at_age is not None and not any(self.at_age):
            raise Fault("study.zero_ogive")
        return self

    @property
    def priors(self) -> dict[str, Prior]:
        """The parameters of the ogive's shapes, by key. A fixed number counts as a prior too."""
        return {key: value for key, value in self if isinstance(value, Prior)}


AtAge = Annotated[
    Ogive, BeforeValidator(lambda value: {"at_age": value} if isinstance(value, list) else value)
]


def _mortality(written: object) -> str | Prior | list[float]:
    if isinstance(written, str):
        if written != "pauly":
            raise Fault("study.bad_mortality", written=written)
        return written
    if not isinstance(written, list):
        return Prior.parse(written).within(0, inf)
    priors = [Prior.parse(value).within(0, inf) for value in written]
    if not all(prior.fixed for prior in priors):
        raise Fault("study.mortality_list")
    return [prior.value for prior in priors]


Mortality = Annotated[
    Any, PlainValidator(_mortality), PlainSerializer(lambda x: x.written if isinstance(x, Prior) else x)
]


class Biology(Section):
    """The keys of [biology]: ages, natural mortality a year, growth, weight and maturity.

    Lengths are in cm.
    """

    ages: AgeRange | None = None
    plus_group: Flag = True
    natural_mortality: Mortality = None
    temperature: Positive | None = None
    L_inf: Positive | None = None
    k: Positive | None = None
    t0: Signed | None = None
    length_cv: LogSpread = 0.0
    weight_a: Positive | None = None
    weight_b: Annotated[Prior, between(0, 6)] | None = None
    W_inf: Positive | None = None
    weight: list[Amount] | None = None
    catch_timing: Proportion = 0.0  # when in the year caught fish are weighed
    maturity: AtAge | None = None

    @model_validator(mode="after")
    def _whole_curves(self) -> Self:
        given = {key for key, value in self if value is not None and value != 0}
        needs = {
            "L_inf": ["k"],
            "W_inf": ["k", "weight_b"],
            "weight_a": ["L_inf", "weight_b"],
            "length_cv": ["L_inf"],
        }
        for key in given & set(needs):
            if absent := [other for other in needs[key] if other not in given]:
                raise Fault("study.needs_keys", name=key, absent=absent)
        if len(ways := sorted(given & {"weight", "weight_a", "W_inf"})) > 1:
            raise Fault("study.rival_weights", names=ways)
        serves = dict.fromkeys(["k", "t0"], ("L_inf", "W_inf"))
        serves |= dict.fromkeys(["weight_b", "catch_timing"], ("weight_a", "W_inf"))
        for key in given & set(serves):
            if not given & set(serves[key]):
                raise Fault("study.no_effect_without", name=key, needed=serves[key])
        if self.natural_mortality == "pauly" and not {"L_inf", "temperature"} <= given:
            raise Fault("study.pauly_needs")
        if "temperature" in given and self.natural_mortality != "pauly":
            raise Fault("study.temperature_unused")
        return self


class GearChange(Section):
    """[fleets.NAME.change]: the fleet after a change of mesh or effort, in a per-recruit study."""

    selectivity: AtAge | None = None
    F_multiplier: Amount = 1.0


FLEET_TABLES = ("catch_numbers", "discard_numbers", "landed_fraction", "landing_weights")


class GearKeys(Section):
    """The keys of [fleets.NAME] that say which fish it catches."""

    selectivity: AtAge | None = None
    share_at_age: list[Proportion] | None = None  # its part of the F at each age
    F: NonNegative | None = None  # where no data estimate it
    index: Annotated[list[str], OneOrMore] = []  # the indices that measure the fish it can catch
    change: GearChange | None = None
    catch_numbers: str | None = None  # its own catch at age, or its landings if it has discards
    discard_numbers: str | None = None
    landed_fraction: str | None = None  # of its catch at age, in place of discard_numbers
    landing_weights: str | None = None

    @property
    def tables_at_age(self) -> dict[str, str]:
        """The files that are named for the keys of `FLEET_TABLES`."""
        return {key: file for key in FLEET_TABLES if (file := dict(self)[key])}

    @model_validator(mode="after")
    def _one_account_of_the_catch(self) -> Self:
        if self.discard_numbers and self.landed_fraction:
            raise Fault("study.rival_discards")
        if self.landing_weights and not (self.discard_numbers or self.landed_fraction):
            raise Fault("study.landing_weights_unused")
        return self
