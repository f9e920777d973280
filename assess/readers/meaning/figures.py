"""What a column's figures show, whatever its heading says."""

import numpy as np
import pandas as pd

THOUSANDFOLD = 300  # a step of this size is more likely a change of unit than of the stock or the fishery


def is_constant(values: np.ndarray) -> bool:
    """Whether a column has the same value in five rows or more, and no other."""
    known = values[np.isfinite(values)]
    return len(known) >= 5 and not np.ptp(known)


def are_codes(values: np.ndarray) -> bool:
    """Whether a column is constant, or has only a few whole numbers, as one of areas or fleets does."""
    known = values[np.isfinite(values)]
    distinct = len(np.unique(known))
    return len(known) >= 5 and (
        distinct == 1 or (not (known % 1).any() and 4 * distinct <= min(len(known), 24))
    )


def counts_on(values: np.ndarray) -> bool:
    """Whether each of a column's values is one more than the last."""
    known = values[np.isfinite(values)]
    return len(known) >= 8 and bool((np.diff(known) == 1).all())


def change_of_unit(values: pd.Series, factor: float = THOUSANDFOLD) -> tuple[float, float] | None:
    """The time at which a series in order of time steps by `factor` or more and stays there, and that step.

    A single value that far above its neighbours counts too. One far below them does not, and nor does a step
    from under three values, since a fleet may well catch next to nothing at times.
    """
    logs = np.log(values[values > 0].astype(float))
    for at in np.flatnonzero(np.abs(np.diff(logs)) > np.log(factor)) + 1:
        before, after = logs.iloc[max(at - 3, 0) : at], logs.iloc[at : at + 3]
        steady = len(before) == 3 and np.ptp(before) < np.log(5)
        spike = after.iloc[0] > before.iloc[-1] and abs(after.iloc[-1] - before.iloc[-1]) < np.log(5)
        if steady and (spike or np.ptp(after) < np.log(5)):
            return logs.index[at], float(np.exp(after.iloc[0] - before.median()))
    return None
