"""What a fit owes to its assumptions about the oldest fish, on which the size of a stock often turns."""

import numpy as np

from assess.age import surveys
from assess.age.base import Draws
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.notes import Note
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


def free_oldest_F(stock: CatchAtAgeInputs, draws: Draws) -> list[Note]:
    """A caveat if much of the doubt about SSB comes from letting the oldest age have an F of its own."""
    F = draws["F_at_age"][:, :-1][:, stock.fished[:, -2:].all(axis=1)]
    if not stock.tied or len(F) < DRAWS_A_YEAR * len(stock.years):
        return []
    widths = width_if_flat(np.log(draws["SSB"][:, :-1]), np.log(F[..., -1] / F[..., -2]))
    if (usual := np.median(widths)) > NOTABLY_NARROWER:
        return []
    before, oldest = stock.ages[-2:]
    return [
        Note(
            "age_models.doubt_about_oldest_F",
            key="model.flat_from_age",
            oldest=oldest,
            before=before,
            usual=usual,
            latest=widths[-1],
            year=stock.years[-2],
        )
    ]


def unmarked_plus_groups(stock: CatchAtAgeInputs, draws: Draws, log_q: Array) -> list[Note]:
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
                Note(
                    "age_models.unmarked_plus_group",
                    key="data.surveys",
                    name=str(name),
                    ratio=np.exp(jump),
                    oldest=ages[last],
                    before=ages[last_three[1]],
                    written=listed([str(name)])[1:-1],
                )
            )
    return caveats
