"""[model], for surplus-production studies."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from assess.study.base import Amount, Flag, ModelKeys, OneOrMore, Proportion, Year


def _as_groups(written: Any) -> Any:
    """A plain list of names is one group."""
    return [written] if isinstance(written, list) and written and isinstance(written[0], str) else written


def _check_groups(groups: list[list[str]]) -> list[list[str]]:
    names = [name for group in groups for name in group]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f'"{repeated[0]}" is named twice. Put each index in one group at most.')
    if any(len(group) < 2 for group in groups):
        raise ValueError('a group needs two indices or more, as in [["north", "south"]].')
    return groups


Groups = Annotated[list[list[str]], BeforeValidator(_as_groups), AfterValidator(_check_groups)]


class ProductionKeys(ModelKeys):
    """The options of Schaefer, Fox and Pella-Tomlinson models."""

    preset: Literal["jabba", "empirical"] | None = None
    process_error: Flag = True
    added_index_sd: Amount | None = None
    index_timing: Proportion | dict[str, Proportion] = 0.0
    index_errors: Literal["normal", "student-t"] = "normal"
    catch_sd: Amount = 0.0
    shared_q: Groups = []
    shared_sigma: Groups = []
    q_changes: dict[str, Annotated[list[Year], OneOrMore]] = {}  # the first year of each new catchability

    @property
    def jabba(self) -> bool:
        """Whether the model has JABBA's priors, floor and soft bounds."""
        return self.preset == "jabba"

    @model_validator(mode="before")
    @classmethod
    def _learnt_type(cls, written: Any) -> Any:
        """The empirical preset is a Fox model, unless the study names another."""
        if isinstance(written, Mapping) and written.get("preset") == "empirical":
            return {"type": "fox", **written}
        return written

    @model_validator(mode="after")
    def _type_was_learnt(self) -> Self:
        if self.preset == "empirical" and self.type == "pella-tomlinson":
            raise ValueError(
                'preset = "empirical" was learnt for type = "fox" and "schaefer" alone. Choose one of those, '
                "or remove the preset."
            )
        return self

    @model_validator(mode="after")
    def _preset_has_process_error(self) -> Self:
        if self.preset and not self.process_error:
            raise ValueError(
                f'preset = "{self.preset}" has process error. Remove the preset or process_error = false.'
            )
        return self
