"""What every section of a study shares."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError, ValidationError

from assess.errors import suggest
from assess.families import DEFAULT_TYPE
from assess.study.priors import Prior


class Section(BaseModel):
    """A table of the study file. An unknown key is an error that suggests the right one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, values: Any, validate: Any) -> Any:
        try:
            return validate(values)
        except ValidationError as failure:
            if not isinstance(values, Mapping):
                raise
            details: list[InitErrorDetails] = []
            for error in failure.errors():
                kind, text = error["type"], error["msg"]
                if kind == "extra_forbidden":
                    kind, text = "key", f"unknown key. {suggest(str(error['loc'][-1]), cls.model_fields)}"
                wrapped = PydanticCustomError(kind, "{text}", {"text": text})
                details.append({"type": wrapped, "loc": error["loc"], "input": error["input"]})
            raise ValidationError.from_exception_data(cls.__name__, details) from None


class ModelKeys(Section):
    """[model]. Each family adds its own options to the type, which names an entry of `families.FAMILIES`."""

    type: str = DEFAULT_TYPE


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
Amount = Annotated[float, Field(ge=0, strict=True)]
Chance = Annotated[float, Field(gt=0, lt=1, strict=True)]
Flag = Annotated[bool, Field(strict=True)]
