"""The statistics by which management procedures are judged. `evaluation.statistics` works them out."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, Field

from assess.errors import suggest
from assess.study.base import Year
from assess.study.faults import Fault


@dataclass(frozen=True)
class Meaning:
    """A statistic in plain words, whether more of it is better, and whether it is a chance or other share."""

    words: str
    more_is_better: bool
    share: bool = True


STATISTICS = {
    "risk_1": Meaning("the chance of being under the limit in an average year", False),
    "risk_2": Meaning("the chance of ever being under the limit", False),
    "risk_3": Meaning("the chance of being under the limit in the worst year", False),
    "p_green": Meaning("the chance of a healthy stock that is fished sustainably", True),
    "p_not_overfished": Meaning("the chance of a healthy stock", True),
    "p_no_overfishing": Meaning("the chance of sustainable fishing", True),
    "mean_catch": Meaning("the mean yearly catch", True, False),
    "early_catch": Meaning("the mean catch of the first ten years", True, False),
    "late_catch": Meaning("the mean catch of the last ten years", True, False),
    "aav": Meaning("the usual yearly change in the catch", False),
    "aav_later": Meaning("the yearly change in the catch, over the later year's", False),
    "aav_earlier": Meaning("the yearly change in the catch, over the earlier year's", False),
    "p_steady_catch": Meaning("the chance that the catch changes by under 20% a year", True),
    "p_closure": Meaning("the share of years with next to no catch", False),
    "p_shortfall": Meaning("the share of years in which the quota cannot be caught", False),
    "lowest_depletion": Meaning("the stock at its lowest, as a share of unfished", True),
    "final_depletion": Meaning("the stock in the last year, as a share of unfished", True),
    "unreported_catch": Meaning("the mean yearly unreported catch", False, False),
    "npv": Meaning("the present value of the managed fleets' profit", True, False),
    "fit_failures": Meaning("the share of decisions whose refit failed", False),
    "no_new_index": Meaning("the share of decisions that had no new index", False),
}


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
