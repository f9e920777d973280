"""The priors of `preset = "empirical"`, which were learnt from stocks with an official assessment.

`python -m tests.validation.preset` gives these numbers, and docs/validation.md has the method.
"""

from dataclasses import dataclass
from math import exp

import numpy as np

from assess.production.size import RATIO
from assess.stock.operating import Array
from assess.study.priors import Prior

FIRST_YEARS = 3
SHAPE = 1.2  # BMSY is then 40% of K. It is chosen, and not learnt
MOST_FMSY = 1.0  # a year's catch is then the whole stock


@dataclass(frozen=True)
class Learnt:
    """The numbers of the preset's priors.

    Those on FMSY and on the size of the stock lean opposite ways, and were learnt as a pair. A study that has
    its own prior on size gets `official_FMSY` in place of the first.
    """

    FMSY: tuple[float, float]  # the median and log SD, before the bound cuts it
    MSY_ratio: tuple[float, float]  # the shape and scale of an inverse gamma
    initial_depletion: tuple[float, float]  # the median and log SD, for a series that starts with no catch
    process_sigma: tuple[float, float]  # the median and log SD
    head_start: float  # the fall in log initial depletion when a series starts at its largest catch
    official_FMSY: tuple[float, float]  # the median and log SD of the official estimates

    def priors(self, catches: Array, shape: float = SHAPE, *, sized: bool = False) -> dict[str, Prior]:
        """The priors for a stock with these catches by year. It is `sized` by its own prior on size."""
        depletion = self.initial_depletion[0] * exp(-self.head_start * first_catch(catches))
        most = MOST_FMSY * min(shape, SHAPE)  # with any larger r, a stock above K overshoots wildly
        median, sigma = self.official_FMSY if sized else self.FMSY
        return {
            "r": Prior.of("LogNormal", median=median * shape, sigma=sigma, upper=most),
            RATIO: Prior.of("InverseGamma", alpha=self.MSY_ratio[0], beta=self.MSY_ratio[1]),
            "initial_depletion": Prior.of("LogNormal", median=depletion, sigma=self.initial_depletion[1]),
            "process_sigma": Prior.of("LogNormal", median=self.process_sigma[0], sigma=self.process_sigma[1]),
        }


def first_catch(catches: Array) -> float:
    """The mean catch of the first three years, over the largest. It is high where fishing began earlier."""
    return float(np.mean(catches[:FIRST_YEARS]) / catches.max())


LEARNT = Learnt(
    FMSY=(0.265, 1.0),
    MSY_ratio=(3.0, 0.16),
    initial_depletion=(0.3, 0.983),
    process_sigma=(0.11, 0.45),
    head_start=2.15,
    official_FMSY=(0.108, 1.03),
)
