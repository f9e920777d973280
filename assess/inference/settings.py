"""The settings of one attempt at sampling."""

from dataclasses import dataclass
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
