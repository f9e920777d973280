"""Where things are in the one array that the kernel reads.

The array starts with its own length, and then the offset of each part and of the end.
"""

import numpy as np
from numpy.typing import ArrayLike

from assess.stock.operating import Array

(
    OPTIONS,
    FIXED,  # each slot's value, if it is fixed
    PLACES,  # each slot's coordinate, or -1
    TABLES,  # the prior of each free slot, then of each target
    SHEAR,  # this and the next place K, as production/ridge.py explains
    FUNNEL,
    RECORDED,
    DESIGN,
    LINEAGE,
    SERIES,
    STATE,
    TIMING,
    LOG_INDEX,
    KNOWN_VARIANCE,
    SHARE,  # each observation's weight in its series' level
    TARGETS,  # the state of each prior on depletion
    PRIOR_PRECISION,  # by state: roughly what those priors say of log depletion
    PRIOR_PULL,
    REFERENCE,  # log depletion
    PEAK,  # the terms of the peak catch, if K's slot has the table and the coordinate of MSY_ratio
    FOLLOW,  # the numbers of level.py, if the coordinates follow the stock's level
) = range(21)

# The options. Each `_AT` is where a run of yearly coordinates starts, or -1.
INDICES, FREE, Z_AT, CATCH_AT, VARIED_AT, JABBA, CATCH_SD, LAST_SEEN, PASSES = range(9)

# The slots: these, then each series' q, each series' sigma, and each period's parameter.
NAMES = (
    "r", "K", "shape", "initial_depletion", "process_sigma", "hyperstability", "creep", "nu", "unreported_sd",
)  # fmt: skip
R, K, SHAPE, INITIAL_DEPLETION, PROCESS_SIGMA, HYPERSTABILITY, CREEP, NU, UNREPORTED_SD, SCALARS = range(10)

# The work rows. A row that starts with `D_` holds the derivative of the log posterior in its namesake.
(
    THETA, D_THETA,  # by slot
    STRETCH,  # each slot's slope in its coordinate
    LEVEL, D_LEVEL,  # by period
    LOG_QK, D_LOG_QK,  # by series
    CAUGHT, HIDDEN, REMOVED, D_REMOVED,  # by year: recorded and unreported catch, and their sum over K
    X, D_X, DEPLETION,  # log depletion, and itself
    GROWTH, GROWTH_BY_SHAPE,
    PRECISION, D_PRECISION, PULL, D_PULL,  # the smoother's
    GRADIENT,  # by coordinate
    ROWS,
) = range(22)  # fmt: skip


def pack(parts: dict[int, ArrayLike]) -> Array:
    """The one array that the kernel reads, from its parts by their numbers."""
    arrays = [np.ravel(parts[part]).astype(float) for part in range(len(parts))]
    offsets = len(arrays) + 2 + np.cumsum([0, *map(len, arrays)])
    return np.concatenate([offsets[-1:], offsets, *arrays])
