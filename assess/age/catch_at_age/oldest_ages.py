"""What a fit owes to its assumptions about the oldest fish, on which the size of a stock often turns."""

import numpy as np

from assess.age import surveys
from assess.age.base import Draws
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.notes import quote
from assess.stock.operating import Array
from assess.study.names import listed

NOTABLY_NARROWER = 0.8
DRAWS_A_YEAR = 4  # with fewer, a regression on every year's F says little
JUMP = 1.5  # in catchability from one age to the next


def width_if_flat(log_ssb: Array, log_ratio: Array) -> Array:
    """For each year, the share of log SSB's spread that is left once the oldest two ages' F are tied.

    Both are (draws, years). That share is what a regression on the log ratios of those F leaves unexplained.
    """
    ssb, ratio = (x - x.mean(axis=0) for x in (log_ssb, log_ratio))
    slopes, _, rank, _ = np.linalg.lstsq(ratio, ssb)
    left = ((ssb - ratio @ slopes) ** 2).sum(axis=0) / (len(ssb) - 1 - rank)
    return np.sqrt(left / ssb.var(axis=0, ddof=1)).clip(max=1)


def free_oldest_F(stock: CatchAtAgeInputs, draws: Draws) -> list[str]:
    """A caveat if much of the doubt about SSB comes from letting the oldest age have an F of its own."""
    F = draws["F_at_age"][:, :-1][:, stock.fished[:, -2:].all(axis=1)]
    if not stock.tied or len(F) < DRAWS_A_YEAR * len(stock.years):
        return []
    widths = width_if_flat(np.log(draws["SSB"][:, :-1]), np.log(F[..., -1] / F[..., -2]))
    if (usual := np.median(widths)) > NOTABLY_NARROWER:
        return []
    before, oldest = stock.ages[-2:]
    return [
        f"Much of the doubt about SSB is doubt about whether fish of age {oldest} are fished as hard as "
        f"those of {before}. If they are, as SAM assumes by default, its interval is about {usual:.0%} as "
        f"wide in a typical year, and {widths[-1]:.0%} in {stock.years[-2]}. To assume so, write "
        f"flat_from_age = {before} under [model]."
    ]


def unmarked_plus_groups(stock: CatchAtAgeInputs, draws: Draws, log_q: Array) -> list[str]:
    """A caveat for each survey whose oldest age seems to hold the older fish too, which no file can say.

    `log_q` is each index value over what it is fitted to. Catchability then jumps at that age, and would
    jump less if the older fish were counted.
    """
    series, year, _ = stock.observations
    names, ages = (stock.data[key].to_numpy() for key in ("series_survey", "series_age"))
    numbers, caveats = np.median(draws["numbers"], axis=0), []
    for name in dict.fromkeys(names):
        last_three = np.flatnonzero(names == name)[-3:]
        last = last_three[-1]
        if len(last_three) < 3 or surveys.measures(stock.data)[last] != "numbers":
            continue
        if (keys := stock.study.data and stock.study.data.surveys.get(name)) and keys.plus_group is False:
            continue
        earlier, jump = np.diff([log_q[series == at].mean() for at in last_three])
        older = numbers[year[series == last], ages[last] - stock.lag :]
        pooling = np.log(older.sum(axis=1) / older[:, 0]).mean()
        unexpected = jump - max(earlier, 0.0)
        if min(unexpected, pooling) > np.log(JUMP) and abs(unexpected - pooling) < unexpected:
            caveats.append(
                f"Survey {quote(str(name))} finds {np.exp(jump):.1f} times as large a share of the fish at "
                f"age {ages[last]} as at {ages[last_three[1]]}. If that age holds the older fish too, the "
                f"fit is wrong. Under [data], say whether it does with surveys.{listed([str(name)])[1:-1]}"
                ".plus_group = true or false."
            )
    return caveats
