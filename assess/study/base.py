"""What every section of a study shares."""

from collections.abc import Callable, Collection, Mapping
from math import inf
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import InitErrorDetails, ValidationError

from assess.errors import suggest
from assess.families import DEFAULT_TYPE, FAMILIES, Family
from assess.study.faults import Fault
from assess.study.priors import Prior


class Section(BaseModel):
    """A table of the study file. An unknown key is an error that suggests the right one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, values: object, validate: Callable[[object], Self]) -> Self:
        try:
            return validate(values)
        except ValidationError as failure:
            details: list[InitErrorDetails] = []
            for error in failure.errors():
                kind, context = error["type"], error.get("ctx", {})
                if kind == "extra_forbidden":
                    hint = suggest(str(error["loc"][-1]), cls.model_fields)
                    kind, context = "value_error", {"error": Fault("study.unknown_key", hint=hint)}
                details.append({"type": kind, "loc": error["loc"], "input": error["input"], "ctx": context})
            raise ValidationError.from_exception_data(cls.__name__, details) from None

    def changed_keys(self) -> list[str]:
        """The keys whose values are not their defaults."""
        fields = type(self).model_fields
        return [key for key, value in self if value != fields[key].default]


class ModelKeys(Section):
    """[model]. Each family adds its own options to the type, which names an entry of `families.FAMILIES`.

    A family overrides these properties to answer for its options, so that no code need ask its type.
    """

    type: str = DEFAULT_TYPE

    @property
    def family(self) -> Family:
        """What is known of this type."""
        return FAMILIES[self.type]

    @property
    def continuous(self) -> bool:
        """Whether the stock is followed within the year."""
        return False

    @property
    def timing_of_indices(self) -> float | dict[str, float]:
        """The part of the year gone when the indices are measured, for all of them or by name."""
        return 0.0

    @property
    def indices_sharing_q(self) -> set[str]:
        """The indices whose catchability is also another's."""
        return set()

    @property
    def reported_thresholds(self) -> list[float]:
        """The shares of unfished biomass for which the model gives the chance of being lower."""
        return []

    @property
    def can_be_approximated(self) -> bool:
        """Whether a Laplace approximation may stand in for sampling."""
        return False

    def is_robust(self, records: str) -> bool:
        """Whether the errors of the "catch", the "effort" or the "index" are Student-t."""
        return False

    def without_indices(self, left_out: Collection[str]) -> Self:
        """The same keys, less what they say of these indices."""
        if not isinstance(timing := self.timing_of_indices, Mapping):
            return self
        kept = {index: part for index, part in timing.items() if index not in left_out}
        return self.model_copy(update={"index_timing": kept})


def between(low: float, high: float = inf, *, closed: bool = False) -> AfterValidator:
    """A validator for a prior on a quantity with these bounds, as in `Annotated[Prior, between(0.2, 1)]`."""
    return AfterValidator(lambda prior: prior.within(low, high, closed=closed))


# For `Annotated[list[...], OneOrMore]`: a lone value stands for a list of one.
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])

Positive = Annotated[Prior, between(0)]
NonNegative = Annotated[Prior, between(0, closed=True)]
Signed = Annotated[Prior, between(-inf)]
Names = Annotated[list[str], OneOrMore]
Year = Annotated[int, Field(ge=0, le=9999, strict=True)]
AboveZero = Annotated[float, Field(gt=0, strict=True)]
Proportion = Annotated[float, Field(ge=0, le=1, strict=True)]
Timing = Proportion | dict[str, Proportion]
Amount = Annotated[float, Field(ge=0, strict=True)]
Chance = Annotated[float, Field(gt=0, lt=1, strict=True)]
Flag = Annotated[bool, Field(strict=True)]
