"""Indices that share a catchability or an error, and catchability that changes: their checks and notes."""

from itertools import combinations

import numpy as np

from assess.errors import InputError, suggest
from assess.notes import Note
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
            Note(
                "production.no_such_index",
                key=f"model.{key}",
                source=source,
                name=name,
                hint=suggest(name, stock.series),
            )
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
                Note(
                    "production.change_unmeasured", key=f"model.q_changes.{name}", source=source, years=years
                )
            )
    if problems:
        raise InputError(*problems)


def catchability_notes(stock: ProductionInputs) -> list[Note]:
    """What these options assume, in sentences for `assess check` and the report."""
    options = stock.options
    notes = [Note("production.shared_q", key="model.shared_q", names=group) for group in options.shared_q]
    notes += [
        Note("production.shared_sigma", key="model.shared_sigma", names=group)
        for group in options.shared_sigma
    ]
    return notes + [
        Note("production.q_changes", key="model.q_changes", name=name, year=year)
        for name, years in options.q_changes.items()
        for year in sorted(years)
    ]


def unlike_levels(stock: ProductionInputs) -> list[Note]:
    """A caveat for each pair of indices that share a q, but lie far apart in the same years."""
    seen, caveats = stock.observations, []
    logs = np.full((len(stock.series), len(stock.years)), np.nan)
    unchanged = ~seen.changed.any(axis=1)
    logs[seen.series[unchanged], seen.state[unchanged]] = seen.log_index[unchanged]
    for first, second in (pair for group in stock.options.shared_q for pair in combinations(group, 2)):
        gaps = logs[stock.series.index(first)] - logs[stock.series.index(second)]
        if np.isfinite(gaps).any() and (ratio := np.exp(abs(np.nanmean(gaps)))) > IMPLAUSIBLE_RATIO:
            caveats.append(
                Note(
                    "production.unlike_levels", key="model.shared_q", first=first, second=second, ratio=ratio
                )
            )
    return caveats
