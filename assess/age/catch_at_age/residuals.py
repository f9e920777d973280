"""Whether the errors that a fit leaves are tied across ages or along cohorts, beyond what it allows for."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from assess.stock.operating import Array

FEWEST_PAIRS = 20


def correlations(source: str, standard: Array, year: Any, age: Any) -> Iterator[dict[str, Any]]:
    """Rows of residual_correlations.csv, from the standardised errors of each draw, as (draws, observations).

    If the model is right, one draw's errors are independent and standard normal, so their correlation over n
    pairs has an SD of 1/√n. Its two-sided p-value is averaged over the draws, which is cautious.
    """
    place = {cell: at for at, cell in enumerate(zip(year.tolist(), age.tolist(), strict=True))}
    for direction, later in (("ages", 0), ("cohorts", 1)):
        pairs = np.array(
            [(at, place[y + later, a + 1]) for (y, a), at in place.items() if (y + later, a + 1) in place]
        )
        if len(pairs) < FEWEST_PAIRS:
            continue
        first, second = standard[:, pairs[:, 0]], standard[:, pairs[:, 1]]
        by_draw = (first * second).sum(axis=1) / np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
        p = 2 * ndtr(-np.abs(by_draw) * np.sqrt(len(pairs)))
        yield {
            "source": source,
            "across": direction,
            "pairs": len(pairs),
            "correlation": np.median(by_draw),
            "p": p.mean(),
        }
