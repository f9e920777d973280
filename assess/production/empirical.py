"""The priors of `preset = "empirical"`, which were learnt from 117 stocks with an official status.

`python -m tests.validation.real_stocks learn` gives these numbers, and docs/validation.md has the method.
"""

from dataclasses import dataclass
from math import exp

import numpy as np

from assess.operating import Array
from assess.study.priors import Prior

FIRST_YEARS = 3


@dataclass(frozen=True)
class Learnt:
    """Each pair is the median and log standard deviation of a lognormal prior."""

    r: tuple[float, float]
    K: tuple[float, float]  # over the largest catch
    initial_depletion: tuple[float, float]  # of a series that starts with no catch
    process_sigma: tuple[float, float]
    reference_error: tuple[float, float]
    head_start: float  # the fall in log initial depletion when a series starts at its largest catch

    def priors(self, catches: Array) -> dict[str, Prior]:
        """The priors for a stock with these recorded catches by year."""
        factors = {
            "K": float(catches.max()),
            "initial_depletion": exp(-self.head_start * first_catch(catches)),
        }
        pairs = {name: pair for name, pair in vars(self).items() if name != "head_start"}
        return {
            name: Prior.of("LogNormal", median=median * factors.get(name, 1.0), sigma=sigma)
            for name, (median, sigma) in pairs.items()
        }


def first_catch(catches: Array) -> float:
    """The mean catch of the first three years, over the largest. It is high where fishing began earlier."""
    return float(np.mean(catches[:FIRST_YEARS]) / catches.max())


LEARNT = {
    "fox": Learnt((0.0695, 0.61), (11.1, 0.88), (1.11, 0.43), (0.109, 0.41), (1.47, 0.46), 1.15),
    "schaefer": Learnt((0.0718, 1.17), (12.6, 1.35), (1.18, 0.54), (0.123, 0.56), (1.19, 0.4), 1.15),
}
