"""The statistics by which management procedures are judged. `evaluation.statistics` works them out."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, Field

from assess.errors import suggest
from assess.notes import Note
from assess.study.base import Year
from assess.study.faults import Fault


@dataclass(frozen=True)
class Meaning:
    """Whether more of a statistic is better, and whether it is a chance or other share."""

    more_is_better: bool
    share: bool = True


STATISTICS = {
    "risk_1": Meaning(more_is_better=False),
    "risk_2": Meaning(more_is_better=False),
    "risk_3": Meaning(more_is_better=False),
    "p_green": Meaning(more_is_better=True),
    "p_not_overfished": Meaning(more_is_better=True),
    "p_no_overfishing": Meaning(more_is_better=True),
    "mean_catch": Meaning(more_is_better=True, share=False),
    "early_catch": Meaning(more_is_better=True, share=False),
    "late_catch": Meaning(more_is_better=True, share=False),
    "aav": Meaning(more_is_better=False),
    "aav_later": Meaning(more_is_better=False),
    "aav_earlier": Meaning(more_is_better=False),
    "p_steady_catch": Meaning(more_is_better=True),
    "p_closure": Meaning(more_is_better=False),
    "p_shortfall": Meaning(more_is_better=False),
    "lowest_depletion": Meaning(more_is_better=True),
    "final_depletion": Meaning(more_is_better=True),
    "unreported_catch": Meaning(more_is_better=False, share=False),
    "npv": Meaning(more_is_better=True, share=False),
    "fit_failures": Meaning(more_is_better=False),
    "no_new_index": Meaning(more_is_better=False),
}


def in_words(statistic: str) -> Note:
    """What a statistic measures, to stand inside a sentence."""
    return Note(f"statistics.of_{statistic}")


def _known(name: str) -> str:
    if name not in STATISTICS:
        raise Fault("study.unknown_statistic", name=name, hint=suggest(name, STATISTICS))
    return name


def _in_order(years: list[int]) -> list[int]:
    if years[0] > years[1]:
        raise Fault("study.years_backwards", years=years)
    return years


Statistic = Annotated[str, AfterValidator(_known)]
Years = Annotated[list[Year], Field(min_length=2, max_length=2), AfterValidator(_in_order)]
