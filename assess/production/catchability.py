"""Indices that share a catchability or an error, and catchability that changes: their checks and notes."""

from itertools import combinations

import numpy as np

from assess.errors import InputError, suggest
from assess.notes import spans
from assess.production.inputs import ProductionInputs

# Indices in the same units may differ in level as the stock does, but not by this factor in the same year.
IMPLAUSIBLE_RATIO = 3.0


def check_catchability(stock: ProductionInputs, source: str) -> None:
    """Raise InputError if these options name an unknown index, or a change that the data cannot measure."""
    options, seen, problems = stock.options, stock.observations, []
    named = {
        "shared_q": [name for group in options.shared_q for name in group],
        "shared_sigma": [name for group in options.shared_sigma for name in group],
        "q_changes": list(options.q_changes),
    }
    for key, names in named.items():
        problems += [
            f'{source}: model.{key}: there is no index "{name}". {suggest(name, stock.series)}'
            for name in names
            if name not in stock.series
        ]
    for place, name in enumerate(stock.series):
        years, changes = (
            stock.years[seen.state[seen.series == place]],
            sorted(options.q_changes.get(name, [])),
        )
        if changes and len(set(np.searchsorted(changes, years, side="right"))) <= len(changes):
            problems.append(
                f"{source}: model.q_changes.{name}: the index needs values before its first change, between "
                f"changes, and from its last one on. It has values in {spans(years)}. Give the first year of "
                "each new catchability, once."
            )
    if problems:
        raise InputError(*problems)


def catchability_notes(stock: ProductionInputs) -> list[str]:
    """What these options assume, in sentences for `assess check` and the report."""
    options = stock.options
    notes = [
        f"{' and '.join(group)} share one q, so they must be in the same units." for group in options.shared_q
    ]
    notes += [f"{' and '.join(group)} share one sigma." for group in options.shared_sigma]
    return notes + [
        f"The q of {name} is multiplied by q_change[{name} {year}] from {year} on."
        for name, years in options.q_changes.items()
        for year in sorted(years)
    ]


def unlike_levels(stock: ProductionInputs) -> list[str]:
    """A caveat for each pair of indices that share a q, but lie far apart in the same years."""
    seen, found = stock.observations, []
    logs = np.full((len(stock.series), len(stock.years)), np.nan)
    unchanged = ~seen.changed.any(axis=1)
    logs[seen.series[unchanged], seen.state[unchanged]] = seen.log_index[unchanged]
    for first, second in (pair for group in stock.options.shared_q for pair in combinations(group, 2)):
        gaps = logs[stock.series.index(first)] - logs[stock.series.index(second)]
        if np.isfinite(gaps).any() and (ratio := np.exp(abs(np.nanmean(gaps)))) > IMPLAUSIBLE_RATIO:
            found.append(
                f"{first} and {second} are given one q, but differ {ratio:,.0f}-fold in the same years. "
                "If their units differ, the results are wrong: remove them from model.shared_q."
            )
    return found
