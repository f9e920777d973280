"""[model], for surplus-production studies."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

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
Errors = Literal["normal", "student-t"]
CONTINUOUS_ONLY = ("steps_per_year", "season_knots", "catch_errors", "effort_errors", "reference_points")
# What each preset implies, unless the study says otherwise.
IMPLIED = {
    "empirical": {"type": "pella-tomlinson"},
    "spict": {"type": "pella-tomlinson", "time": "continuous", "reference_points": "stochastic"},
}


class ProductionKeys(ModelKeys):
    """The options of Schaefer, Fox and Pella-Tomlinson models."""

    preset: Literal["jabba", "empirical", "spict"] | None = None
    process_error: Flag = True
    added_index_sd: Amount | None = None
    index_timing: Proportion | dict[str, Proportion] = 0.0
    index_errors: Errors = "normal"
    catch_sd: Amount = 0.0
    shared_q: Groups = []
    shared_sigma: Groups = []
    q_changes: dict[str, Annotated[list[Year], OneOrMore]] = {}  # the first year of each new catchability
    time: Literal["yearly", "continuous"] = "yearly"
    steps_per_year: Annotated[int, Field(ge=1, le=96, strict=True)] | None = None
    season_knots: Annotated[int, Field(ge=0, le=12, strict=True)] | None = None
    catch_errors: Errors = "normal"
    effort_errors: Errors = "normal"
    reference_points: Literal["deterministic", "stochastic"] = "deterministic"

    @property
    def continuous(self) -> bool:
        """Whether the stock is followed within the year."""
        return self.time == "continuous"

    def is_robust(self, records: str) -> bool:
        """Whether the errors of the "catch", the "effort" or the "index" are Student-t."""
        return bool(getattr(self, f"{records}_errors") == "student-t")

    @property
    def jabba(self) -> bool:
        """Whether the model has JABBA's priors, floor and soft bounds."""
        return self.preset == "jabba"

    @model_validator(mode="before")
    @classmethod
    def _implied_by_preset(cls, written: Any) -> Any:
        if isinstance(written, Mapping):
            return {**IMPLIED.get(str(written.get("preset")), {}), **written}
        return written

    @model_validator(mode="after")
    def _keys_suit_the_time(self) -> Self:
        if not self.continuous:
            given = [
                key for key in CONTINUOUS_ONLY if getattr(self, key) != type(self).model_fields[key].default
            ]
            if self.preset == "spict" or given:
                what = 'preset = "spict"' if self.preset == "spict" else given[0]
                raise ValueError(f'{what} needs time = "continuous". Write that, or remove it.')
        elif self.preset in ("jabba", "empirical"):
            raise ValueError(
                f'preset = "{self.preset}" is for the yearly model. Remove it, or write preset = "spict".'
            )
        elif not self.process_error:
            raise ValueError(
                "biomass always diffuses in continuous time. For next to none, fix priors.process_sigma at "
                "0.001."
            )
        elif self.catch_sd:
            raise ValueError("catch_sd is for the yearly model. In continuous time, give priors.catch_sigma.")
        elif self.season_knots == 1:
            raise ValueError("season_knots = 1 gives no pattern. Write 0 for no seasons, or 2 or more.")
        return self

    @model_validator(mode="after")
    def _preset_has_process_error(self) -> Self:
        if self.preset and not self.process_error:
            raise ValueError(
                f'preset = "{self.preset}" has process error. Remove the preset or process_error = false.'
            )
        return self
