"""The keys of a sharing game: how a quota is divided, and what each party cares for."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from assess import limits
from assess.errors import suggest
from assess.study.base import AboveZero, Amount, Flag, NonNegative, Proportion, Section, Year
from assess.study.faults import Fault

FORMS = ("shares", "history", "zonal", "equal", "today", "blend")
PLAIN = ("equal", "today")  # the forms that need no figures
NO_AGREEMENT, BARGAIN = "no agreement", "bargain"  # stand among the keys in tables
ROUNDED = 2e-3  # by which stated shares may miss one, as three of 0.333 do
UNCERTAIN = 0.05  # the same for the medians of priors
MOST_AVERSION = 10


def _not_a_percentage(rate: float) -> float:
    if rate >= 1:
        raise Fault("study.rate_as_percentage", rate=rate, percent=100 * rate)
    return rate


DiscountRate = Annotated[Amount, AfterValidator(_not_a_percentage)]


def _is_share(name: object, written: object) -> bool:
    """Whether an entry was meant as a party's share, and is not a form or an option that was mistyped."""
    is_table = isinstance(written, Mapping) and not {"range", "dist"} & set(written)
    is_option = get_close_matches(str(name), ["floor", "phase_in", "title"], cutoff=0.85)
    return not (is_table or is_option or isinstance(written, list | bool))


class Party(Section):
    """What one party makes of later and of uncertain earnings."""

    discount_rate: DiscountRate | None = None
    risk_aversion: Annotated[Amount, Field(le=MOST_AVERSION)] = 0.0


class AllocationKey(Section):
    """One way to divide the quota. It has one of the `FORMS`, and may have a floor and a phase-in."""

    title: str | None = None
    shares: dict[str, Amount] | None = None
    history: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None  # its first and last year
    zonal: dict[str, NonNegative] | None = None
    concentration: AboveZero | None = None  # of a Dirichlet distribution about the zonal shares
    equal: Flag = False
    today: Flag = False
    blend: dict[str, Amount] | None = None  # the weights of other keys
    floor: Proportion = 0.0
    phase_in: Annotated[int, Field(ge=1, le=limits.YEARS, strict=True)] = (
        1  # the year that reaches the shares
    )

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, written: object) -> object:
        """A plain form may stand as a word, and stated shares without `shares`."""
        if isinstance(written, str):
            if written not in PLAIN:
                raise Fault("study.unknown_plain_key", name=written, plain=PLAIN)
            return {written: True}
        if not isinstance(written, Mapping) or set(written) & set(FORMS):
            return written
        shares = {
            name: x for name, x in written.items() if name not in cls.model_fields and _is_share(name, x)
        }
        rest = {key: x for key, x in written.items() if key not in shares}
        return rest | ({"shares": shares} if shares else {})

    @model_validator(mode="after")
    def _one_whole_form(self) -> Self:
        if not (given := [form for form in FORMS if getattr(self, form)]):
            raise Fault("study.key_without_form", forms=FORMS)
        if len(given) > 1:
            raise Fault("study.rival_forms", names=given)
        if self.history and self.history[0] > self.history[1]:
            raise Fault("study.history_backwards", key="history", years=self.history)
        uncertain = any(not prior.fixed for prior in (self.zonal or {}).values())
        if self.concentration and (uncertain or not self.zonal):
            raise Fault("study.concentration_needs_shares", key="concentration")
        parts = self.shares or self.blend or {name: x.value for name, x in (self.zonal or {}).items()}
        if parts and abs(sum(parts.values()) - 1) > (UNCERTAIN if uncertain else ROUNDED):
            code = "study.weights_not_one" if self.blend else "study.key_shares_not_one"
            raise Fault("study.medians_not_one" if uncertain else code, total=sum(parts.values()))
        return self

    @property
    def named_parties(self) -> list[str]:
        """The parties to which the key gives figures."""
        return list(self.shares or self.zonal or ())


def check_keys(keys: Mapping[str, AllocationKey]) -> None:
    """Raise Fault if a key has a name that the tables use, or blends a key that is not there, or itself."""
    for name in keys.keys() & {NO_AGREEMENT, BARGAIN}:
        raise Fault("study.reserved_key", key=f"keys.{name}", name=name)
    known = [*keys, *PLAIN]
    for name, key in keys.items():
        for part in (part for part in key.blend or () if part not in known):
            raise Fault(
                "study.blend_unknown",
                key=f"keys.{name}.blend",
                name=name,
                part=part,
                hint=suggest(part, known),
            )
    waiting = {name: set(key.blend or ()) for name, key in keys.items()}
    while ready := [name for name, parts in waiting.items() if not parts & set(waiting)]:
        waiting = {name: parts for name, parts in waiting.items() if name not in ready}
    if waiting:
        raise Fault("study.blend_circle", key="keys", names=list(waiting))
