"""Whether an agreement enforces itself, when a breach is answered by a lasting return to non-cooperation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assess.economics.breaches import KEPT, Agreement, Choices
from assess.economics.keys import TOTAL
from assess.economics.rows import Row, difference
from assess.stock.operating import Array

YEARS = 120  # stand for ever
STARTS = (0, 2, 5, 10, 20)  # the years, from a player's first choice, in which a breach may begin
RATES = np.arange(401) / 400
BUDGET = 3_000_000  # steps for one player


def _choices(agreement: Agreement, at: int, delay: int) -> Choices:
    """Keeping the agreement; then from each start, each breach and its answer, and walking away openly."""
    time, trials = np.arange(YEARS)[:, None], [np.full((YEARS, len(agreement.options)), KEPT)]
    mine = np.arange(len(agreement.options)) == at
    for start in np.add(STARTS, agreement.fishery.first_choice(at)):
        for option in range(1, len(agreement.options[at])):
            trials.append(np.where(time >= start + delay, -1, np.where((time >= start) & mine, option, KEPT)))
        trials.append(np.where(time >= start, -1, trials[0]))
    return np.array(trials)


def self_enforcement(agreement: Agreement, delay: int, terms: Mapping[str, Array]) -> Iterator[Row]:
    """Rows of self_enforcement.csv: for each player and for all, the discount rates at which none breaks it.

    A breach goes unanswered for `delay` years. Each of the `terms`, by name, is what each player receives for
    a year in which the agreement is in force. The same trials serve them all.
    """
    fishery, players = agreement.fishery, range(len(agreement.options))
    if len(players) < 2:
        return
    rates = np.append(RATES, fishery.accounts.discount_rate)
    weights = np.array([fishery.accounts.discount(YEARS, rate) for rate in rates])
    draws = agreement.affordable(max(map(len, agreement.options)) * len(STARTS), YEARS, BUDGET)
    trials = [_trials(replace(agreement, closing=False), at, delay, draws, weights) for at in players]
    for name, payments in terms.items():
        expected: list[Any] = []
        each_draw: list[Any] = []
        for (means, values, in_force), paid in zip(trials, payments, strict=True):
            mean, value = means + paid * in_force, values + paid * in_force[:, -1:]
            expected.append((difference(mean[1:], mean[0]) <= 0).all(axis=0))
            each_draw.append((difference(value[1:], value[0]) <= 0).all(axis=0))
        verdicts = zip(
            [*expected, np.min(expected, axis=0)], [*each_draw, np.all(each_draw, axis=0)], strict=True
        )
        for player, (holds, chances) in zip([*fishery.players, TOTAL], verdicts, strict=True):
            span = _stretch(holds[:-1], rates[-1] if holds[-1] else 0.0)
            verdict = {"holds": bool(holds[-1]), "chance_holds": chances.mean(), "draws": len(draws)}
            yield (
                {"agreement": name, "player": player, "delay": delay, "discount_rate": rates[-1]}
                | verdict
                | span
            )


def _trials(
    agreement: Agreement, at: int, delay: int, draws: Choices, weights: Array
) -> tuple[Array, Array, Array]:
    """What one player earns in each trial, with `weights` as (discount rates, years).

    It gives the mean as (trials, rates), each draw's at the last rate, and the discounted years in force.
    """
    choices, means, values = _choices(agreement, at, delay), [], []
    for batch in agreement.batches(choices, len(draws)):
        earned = np.array([profit[at] for profit, _ in agreement.play(batch, draws)])
        means.append(weights @ earned.mean(axis=2))
        values.append(np.tensordot(weights[-1], earned, 1))
    return np.hstack(means).T, np.vstack(values), (choices[..., at] >= 0) @ weights.T


def _stretch(holds: NDArray[np.bool_], near: float) -> Row:
    """The unbroken run of discount rates at which it holds that is nearest to this rate."""
    if not holds.any():
        return {"holds_from_rate": np.nan, "holds_to_rate": np.nan}
    runs = np.cumsum(~holds)
    inside = np.flatnonzero(holds & (runs == runs[np.where(holds, np.abs(RATES - near), np.inf).argmin()]))
    last = np.inf if inside[-1] == len(RATES) - 1 else RATES[inside[-1]]
    return {"holds_from_rate": RATES[inside[0]], "holds_to_rate": last}
