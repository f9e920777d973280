"""The settings of one attempt at sampling."""

import time
from dataclasses import dataclass
from math import inf
from typing import Literal


@dataclass(frozen=True)
class SamplerSettings:
    """`draws` and `tune` are for each chain, and `attempt` counts from zero."""

    chains: int
    draws: int
    tune: int
    target_accept: float
    mass_matrix: Literal["diagonal", "low-rank"] = "low-rank"
    attempt: int = 0
    deadline: float = inf  # by `time.monotonic`; chains that are still running then are stopped

    @property
    def overdue(self) -> bool:
        """Whether the time limit has passed."""
        return time.monotonic() > self.deadline
