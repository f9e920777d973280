"""The keys of age-structured studies."""

from typing import Literal

from assess.study.base import Section


class AgeModel(Section):
    """[model], for the age-structured types."""

    type: Literal["vpa", "stock-recruit", "catch-at-age", "age-production", "per-recruit"]


class AgeData(Section):
    """The keys of [data] that only age-structured studies have."""

    lowestoft: str | None = None


class Biology(Section):
    """[biology]."""


class Gear(Section):
    """The keys of [fleets.NAME] that say which fish it catches."""
