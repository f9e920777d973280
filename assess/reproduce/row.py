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
