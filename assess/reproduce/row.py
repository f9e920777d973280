"""One printed figure beside ours."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["matches", "differs", "calibrated"]


@dataclass(frozen=True)
class Row:
    """One figure as a paper prints it and as we compute it, with a verdict and any reason.

    A "calibrated" figure was used to set an input, so its agreement checks nothing. A `derived` one is not
    in the paper, but follows from figures that are.
    """

    paper: str
    table: str
    quantity: str
    printed: float | str
    ours: float | str
    verdict: Verdict
    reason: str = ""
    derived: bool = False


def rounds_to(ours: float, printed: str, whole: float = 1) -> bool:
    """Whether our figure rounds to the printed one, at the printed number of decimals.

    `whole` is the step, such as 10, to which a figure with no decimals was rounded.
    """
    step = 10.0 ** -len(printed.partition(".")[2]) if "." in printed else whole
    return abs(ours - float(printed)) <= step / 2
