"""The least expected fine at which no breach of an agreement pays, in whichever years it is made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess.economics.breaches import KEPT, Agreement, Choices
from assess.economics.rows import Row, difference
from assess.stock.operating import Array

BUDGET = 1_000_000  # steps in a round of the search
FINALISTS = 2  # for each kind of fine, which are then valued on every draw
ROUNDS = 20


@dataclass(frozen=True)
class Breaches:
    """Patterns of breach, as (patterns, years), with the player's discounted `gain` as (patterns, draws).

    `years` and `landed` are each pattern's discounted years in breach, and its expected catch in them.
    """

    patterns: Choices
    gain: Array
    years: Array
    landed: Array

    def __getitem__(self, chosen: slice) -> "Breaches":
        return Breaches(self.patterns[chosen], self.gain[chosen], self.years[chosen], self.landed[chosen])

    @property
    def yearly(self) -> Array:
        """Each pattern's expected gain for a year in breach."""
        return self.gain.mean(axis=1) / self.years

    @property
    def by_weight(self) -> Array:
        """Each pattern's expected gain for a unit of catch, which is infinite if it gains and lands none."""
        gain = self.gain.mean(axis=1)
        return np.divide(gain, self.landed, out=np.where(gain > 0, np.inf, 0.0), where=self.landed > 0)

    def best(self, count: int) -> Choices:
        """The patterns that need the highest fines: for a year, by weight, and in 95% of draws."""
        measures = self.yearly, self.by_weight, np.quantile(self.gain, 0.95, axis=1) / self.years
        counts = count, count, 1
        places = [np.argsort(-x, kind="stable")[:most] for x, most in zip(measures, counts, strict=True)]
        return self.patterns[np.unique(np.concatenate(places))]


def value(agreement: Agreement, at: int, patterns: Choices, draws: NDArray[np.intp]) -> Breaches:
    """What the player at this position gains by each pattern of its options, while the others comply."""
    every, places = np.unique(np.vstack([0 * patterns[:1] + KEPT, patterns]), axis=0, return_inverse=True)
    places, worth, landed = places.ravel(), [], []
    for batch in agreement.batches(every, len(draws)):
        choices = np.full((*batch.shape, len(agreement.options)), KEPT)
        choices[..., at] = batch
        earned = fined = np.zeros(1)
        years = zip(agreement.weights, batch.T, agreement.play(choices, draws), strict=True)
        for weight, chosen, (profit, catch) in years:
            earned = earned + weight * profit[at]
            fined = fined + weight * (chosen != KEPT) * catch[at].mean(axis=1)
        worth.append(earned)
        landed.append(fined)
    kept, *broken = np.concatenate(worth)[places]
    years_broken = (patterns != KEPT) @ agreement.weights
    return Breaches(
        patterns, difference(np.array(broken), kept), years_broken, np.concatenate(landed)[places[1:]]
    )


def _first_year(agreement: Agreement, at: int) -> int:
    return min(agreement.fishery.first_choice(at), len(agreement.weights) - 1)


def worst(agreement: Agreement, at: int) -> Choices:
    """The player's most tempting patterns of breach.

    The search starts from each option in each single year, and in runs of years from the start and to the
    end. It then changes one year at a time for as long as that needs a higher fine.
    """
    length, options = len(agreement.weights), np.arange(1, len(agreement.options[at]))
    time = np.arange(length)
    # With no horizon the stock settles, and late years differ little from each other.
    spaced = np.unique(np.geomspace(1, length // 3 or 1, 10).round()) - 1 + _first_year(agreement, at)
    open_years = time if agreement.closing else spaced
    ends = np.unique(np.geomspace(1, length, 6).round())[:, None]
    single = time == open_years[:, None]
    spans = [single, time < ends, *([time >= length - ends] * agreement.closing)]
    patterns = (options[:, None, None] * np.vstack(spans)).reshape(-1, length)
    draws = agreement.affordable(len(patterns), length, BUDGET)
    breach = value(agreement, at, patterns, draws)
    finalists = [breach.best(FINALISTS)]
    for _ in range(ROUNDS):
        leader, height = breach.patterns[breach.yearly.argmax()], breach.yearly.max()
        near = np.where(single, np.append(options, KEPT)[:, None, None], leader).reshape(-1, length)
        near = near[(near != leader).any(axis=1) & (near != KEPT).any(axis=1)]
        if not len(near) or (breach := value(agreement, at, near, draws)).yearly.max() <= height + 1e-6 * abs(
            height
        ):
            break
        finalists.append(breach.best(1))
    return np.unique(np.vstack([finalists[0], finalists[-1]]), axis=0)


def fines(agreements: Sequence[Agreement], at: int, named: int, detection: float | None) -> Row:
    """One player's row of enforcement.csv, for a fine that holds under each of these agreements.

    They differ only in the stock that they start from. `named` is the option that the row calls its breach.
    """
    # The named breach, kept up from the first year with a choice, and made in that year alone.
    last, every = agreements[-1], np.arange(agreements[-1].fishery.model.draws)
    time = np.arange(len(last.weights)) - _first_year(last, at)
    valued = value(last, at, np.vstack([named * np.array([time >= 0, time == 0]), worst(last, at)]), every)
    breaches = [(x, value(x, at, worst(x, at), every)) for x in agreements[:-1]] + [(last, valued[2:])]
    agreement, top = max(breaches, key=lambda pair: pair[1].yearly.max())
    yearly, pattern = max(top.yearly.max(), 0.0), top.patterns[top.yearly.argmax()]
    each_draw = np.max([(breach.gain / breach.years[:, None]).max(axis=0) for _, breach in breaches], axis=0)
    row = {
        "player": agreement.fishery.players[at],
        "breach": agreement.names[at][named],
        "fine_per_year": yearly,
        "fine_per_tonne": max(0.0, *(breach.by_weight.max() for _, breach in breaches)),
        "fine_per_year_95": max(float(np.quantile(each_draw, 0.95)), 0.0),
    }
    first = int((pattern != KEPT).argmax())
    row |= {"worst_breach": agreement.names[at][pattern[first]], "worst_from_year": first + 1}
    row |= {"worst_years": int((pattern != KEPT).sum())}
    row |= dict(zip(("gain_kept_up", "gain_one_year"), valued.yearly[:2], strict=True))
    return row | ({"fine_if_caught": yearly / detection} if detection else {})
