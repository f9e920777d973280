"""How the gain from cooperation depends on the horizon and the discount rate."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from assess.economics.fishery import Fishery, Season
from assess.economics.keys import TOTAL
from assess.economics.rows import Row, Tables, change, difference
from assess.games.search import last_true
from assess.stock.operating import Array
from assess.study.economics import Economics

LONGEST = 100  # years searched for the break-even horizon, unless the study looks further
RATES = np.linspace(0, 1, 201)


def longest(economics: Economics, years: int) -> int:
    """The number of years to project in the search for the horizon at which cooperation starts to pay."""
    return max(LONGEST, years, *economics.horizons)


def horizons(
    fishery: Fishery, economics: Economics, years: int, together: Iterable[Season], apart: Iterable[Season]
) -> Tables:
    """The rows of present_values.csv, gain_by_horizon.csv and break_even.csv for one game.

    `together` and `apart` are the years with and without cooperation, and each runs for `longest` years.
    `years` is the game's own horizon. Only running sums are kept, so memory does not grow with the horizon.
    """
    accounts, names = fishery.accounts, [*fishery.players, TOTAL]
    rates = list(dict.fromkeys([accounts.discount_rate, *economics.discount_rates]))
    length = longest(economics, years)
    weights = np.array([accounts.discount(length, rate) for rate in rates])
    shown = {years, *economics.horizons}
    plotted = shown | set(np.unique(np.geomspace(1, length, 25).round()))
    running = np.zeros((len(rates), 2, 2, len(names), fishery.model.draws))  # rate, outcome, quantity
    yearly, closing = np.zeros((2, length, len(names)))
    values: list[Row] = []
    curve: list[Row] = []
    for year, seasons in enumerate(zip(together, apart, strict=True), 1):
        money = np.array([[season.revenue, season.profit, season.left] for season in seasons])
        money = np.concatenate([money, money.sum(axis=2, keepdims=True)], axis=2)
        weight = weights[:, year - 1, None, None, None]
        running += weight[..., None] * money[:, :2]
        yearly[year - 1] = difference(money[0, 1], money[1, 1]).mean(axis=1)
        closing[year - 1] = difference(money[0, 2], money[1, 2]).mean(axis=1)
        if year in plotted:
            sums = running.copy()
            sums[:, :, 1] += weight * money[:, 2]
        if year in shown:
            for rate, summed in sorted(zip(rates, sums, strict=True), key=lambda pair: pair[0]):
                values += [{"years": year, "discount_rate": rate} | row for row in _values(names, summed)]
        if year in plotted:
            gains = zip(names, difference(sums[0, 0, 1], sums[0, 1, 1]), strict=True)
            curve += [{"player": name, "years": year} | change(gain) for name, gain in gains]
    even = [
        {"player": name}
        | _horizon((stream * weights[0]).cumsum() + left * weights[0])
        | {"years_searched": length}
        | _rates(fishery, np.append(stream[: years - 1], stream[years - 1] + left[years - 1]))
        for name, stream, left in zip(names, yearly.T, closing.T, strict=True)
    ]
    return {"present_values": values, "gain_by_horizon": curve, "break_even": even}


def _values(names: Sequence[str], sums: Array) -> Iterator[Row]:
    outcomes = {"cooperation": sums[0], "noncooperation": sums[1], "gain": difference(sums[0], sums[1])}
    for outcome, money in outcomes.items():
        for quantity, by_player in zip(("revenue", "profit"), money, strict=True):
            for name, draws in zip(names, by_player, strict=True):
                yield {"outcome": outcome, "player": name, "quantity": quantity} | change(draws)


def _horizon(gains: Array) -> Row:
    """The first horizon from which the expected gain stays positive; infinite if there is none."""
    losing = np.flatnonzero(gains <= 0) + 1
    last = losing[-1] if losing.size else 0
    return {"pays_from_years": np.inf if last == len(gains) else float(last + 1)}


def _rates(fishery: Fishery, yearly: Array) -> Row:
    """The lowest stretch of discount rates over which the expected gain is positive."""

    def pays(rates: Array) -> NDArray[np.bool_]:
        return np.array([fishery.accounts.discount(len(yearly), rate) @ yearly > 0 for rate in rates])

    def turn(at: int) -> float:
        ends = RATES[[at - 1]], RATES[[at]]
        return float(last_true(lambda rate: pays(rate) == paying[at - 1], *ends)[0])

    paying = pays(RATES)
    if not paying.any():
        return {"pays_from_rate": np.nan, "pays_to_rate": np.nan}
    first = int(paying.argmax())
    end = first + int(paying[first:].argmin())
    return {
        "pays_from_rate": turn(first) if first else 0.0,
        "pays_to_rate": turn(end) if end > first else np.inf,
    }
