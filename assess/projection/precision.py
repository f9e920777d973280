"""Monte Carlo errors of chances and percentiles, from draws that lie chain after chain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from assess.stock.operating import Array

FEWEST = 8  # draws from which an effective sample size can be had
REACH = 0.08  # on each side of a percentile, in probability, over which the draws' density is taken


def chance_error(happens: NDArray[np.bool_], samples: Sequence[int]) -> float:
    """The standard error of the share of draws in which something happens.

    `samples` are the sizes of the separate posteriors, whose fixed shares of the draws add no error.
    """
    from arviz_stats.base import array_stats

    variance = 0.0
    for sample in np.split(happens.astype(float), np.cumsum(samples)[:-1]):
        if len(sample) and np.ptp(sample):
            size = array_stats.ess(sample[None], method="mean") if len(sample) >= FEWEST else len(sample)
            variance += len(sample) ** 2 * sample.var() / float(size)
    return float(np.sqrt(variance) / len(happens))


def percentile_error(values: Array, percentile: float, samples: Sequence[int]) -> float:
    """The standard error of a percentile of the draws, in their own unit."""
    level = percentile / 100
    reach = min(REACH, level / 2, (1 - level) / 2)
    low, middle, high = np.quantile(values, [level - reach, level, level + reach])
    if not middle > values.min():
        return 0.0  # it rests on a bound that many draws share, such as no catch
    return chance_error(values <= middle, samples) * float(high - low) / (2 * reach)
