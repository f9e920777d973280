"""[model], for surplus-production studies."""

from collections.abc import Collection, Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from assess.study.base import Amount, Flag, ModelKeys, OneOrMore, Timing, Year
from assess.study.faults import Fault


def _as_groups(written: object) -> object:
    """A plain list of names is one group."""
    return [written] if isinstance(written, list) and written and isinstance(written[0], str) else written


def _check_groups(groups: list[list[str]]) -> list[list[str]]:
    names = [name for group in groups for name in group]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise Fault("study.index_in_two_groups", name=repeated[0])
    if any(len(group) < 2 for group in groups):
        raise Fault("study.small_group")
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
    index_timing: Timing = 0.0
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
        return self.time == "continuous"

    @property
    def timing_of_indices(self) -> float | dict[str, float]:
        return self.index_timing

    @property
    def indices_sharing_q(self) -> set[str]:
        return {index for group in self.shared_q for index in group}

    def is_robust(self, records: str) -> bool:
        errors = {"catch": self.catch_errors, "effort": self.effort_errors, "index": self.index_errors}
        return errors[records] == "student-t"

    def without_indices(self, left_out: Collection[str]) -> Self:
        keys = super().without_indices(left_out)
        kept = ([index for index in group if index not in left_out] for group in self.shared_sigma)
        groups = [group for group in kept if len(group) > 1]
        return keys.model_copy(update={"shared_sigma": groups}) if self.shared_sigma else keys

    @property
    def jabba(self) -> bool:
        """Whether the model has JABBA's priors, floor and soft bounds."""
        return self.preset == "jabba"

    @model_validator(mode="before")
    @classmethod
    def _implied_by_preset(cls, written: object) -> object:
        if isinstance(written, Mapping):
            return {**IMPLIED.get(str(written.get("preset")), {}), **written}
        return written

    @model_validator(mode="after")
    def _keys_suit_the_time(self) -> Self:
        if not self.continuous:
            given = [key for key in CONTINUOUS_ONLY if key in self.changed_keys()]
            if self.preset == "spict" or given:
                what = 'preset = "spict"' if self.preset == "spict" else given[0]
                raise Fault("study.needs_continuous", name=what)
        elif self.preset in ("jabba", "empirical"):
            raise Fault("study.yearly_preset", preset=self.preset)
        elif not self.process_error:
            raise Fault("study.always_diffuses")
        elif self.catch_sd:
            raise Fault("study.yearly_catch_sd")
        elif self.season_knots == 1:
            raise Fault("study.one_knot")
        return self

    @model_validator(mode="after")
    def _preset_has_process_error(self) -> Self:
        if self.preset and not self.process_error:
            raise Fault("study.preset_has_process_error", preset=self.preset)
        return self
