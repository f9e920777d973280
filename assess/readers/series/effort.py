"""Catch per unit of effort, from columns of catch and of effort."""

import pandas as pd

from assess.readers import vocabulary
from assess.readers.table.table import Table


def pair(efforts: list[str], catches: list[str], others: list[str]) -> dict[str, list[str]] | None:
    """The catch that each column of effort took, or None unless the names leave no doubt.

    `catches` are the study's, and `others` are all the columns headed as catch, such as the parts of a total.
    """
    pairs = {}
    for effort in efforts:
        fleet = vocabulary.stem(effort)
        alike = [c for c in dict.fromkeys([*catches, *others]) if fleet and vocabulary.stem(c) == fleet]
        if not alike and len(efforts) == 1 == len(catches) and not fleet & vocabulary.GEARS:
            alike = catches
        if len(alike) != 1:
            return None
        pairs[effort] = alike
    return pairs


def catch_rate(catches: Table, columns: list[str], table: Table, effort: str) -> pd.Series:
    """The sum of these columns of catch over an effort, by year. Problems gather in the tables."""
    taken = catches.by_year(columns, gaps=True).sum(axis=1, skipna=False)
    spent = table.by_year([effort], gaps=True)[effort]
    taken = taken.reindex(spent.index)
    impossible = spent[(spent < 0) | ((spent == 0) & (taken > 0))]
    for position in table.by_position(impossible, effort).index:
        table.refuse_value(position, effort, "series.impossible_effort")
    if len(empty := spent.index[(spent > 0) & (taken == 0)]):
        table.say("series.effort_without_catch", years=empty)
    table.say("series.raw_cpue", columns=columns, effort=effort)
    return (taken / spent).where((taken > 0) & (spent > 1e-30))
