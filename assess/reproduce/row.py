"""One printed figure beside ours."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["matches", "differs", "calibrated"]


@dataclass(frozen=True)
class Row:
    """A "calibrated" figure was used to set an input, so its agreement checks nothing."""

    paper: str
    table: str
    quantity: str
    printed: float | str
    ours: float | str
    verdict: Verdict
    reason: str = ""


def rounds_to(ours: float, printed: str, whole: float = 1) -> bool:
    """`whole` is the step to which a figure with no decimals was rounded."""
    step = 10.0 ** -len(printed.partition(".")[2]) if "." in printed else whole
    return abs(ours - float(printed)) <= step / 2
