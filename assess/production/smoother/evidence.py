"""What the priors on depletion tell the smoother, and how many passes it makes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from assess.stock.operating import Array
from assess.study.priors import Prior

PASSES = 2
FIRST_GUESS = float(np.log(0.6))  # of every year's log depletion, until a pilot run gives a better one
SOURCES = tuple(sorted(Path(__file__).parent.glob("*.py")))


def from_priors(targets: Mapping[int, Prior], states: int) -> tuple[Array, Array]:
    """Each state's precision and pull, from a lognormal that is roughly its prior on depletion."""
    precision, pull = np.zeros((2, states))
    for place, prior in targets.items():
        low, middle, high = np.log(prior.quantile([0.16, 0.5, 0.84]))
        precision[place] = 4 / (high - low) ** 2
        pull[place] = precision[place] * middle
    return precision, pull
