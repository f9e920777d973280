"""Catch per unit of effort, from columns of catch and of effort."""

import pandas as pd

from assess.notes import quote, spans
from assess.readers import vocabulary
from assess.readers.provenance import Caveat, Notice
from assess.readers.table.table import Table
from assess.study.names import listed


def pair(efforts: list[str], catches: list[str], others: list[str]) -> dict[str, list[str]] | None:
    """The catch that each column of effort took, or None unless the names leave no doubt.

    `catches` are the study's, and `others` are all the columns headed as catch, such as the parts of a total.
    """
    found = {}
    for effort in efforts:
        own = vocabulary.stem(effort)
        alike = [c for c in dict.fromkeys([*catches, *others]) if own and vocabulary.stem(c) == own]
        if not alike and len(efforts) == 1 == len(catches) and not own & vocabulary.GEARS:
            alike = catches
        if len(alike) != 1:
            return None
        found[effort] = alike
    return found


def how_to_pair(efforts: list[str]) -> str:
    """The line of a study that says which catch an effort took, as an example."""
    return f'effort = {{ {listed(efforts[:1])[1:-1]} = ["ITS CATCH"] }}'


def catch_rate(catches: Table, columns: list[str], table: Table, effort: str) -> pd.Series:
    """The sum of these columns of catch over an effort, by year. Problems gather in the tables."""
    taken = catches.by_year(columns, gaps=True).sum(axis=1, skipna=False)
    spent = table.by_year([effort], gaps=True)[effort]
    taken = taken.reindex(spent.index)
    for value in spent[(spent < 0) | ((spent == 0) & (taken > 0))].unique()[:5]:
        wrong = (spent == value) & ((spent < 0) | (taken > 0))
        table.refuse(
            wrong, effort, f"is no effort that could take a catch. {table.if_missing(effort, value)}"
        )
    if len(empty := spent.index[(spent > 0) & (taken == 0)]):
        table.assumptions.append(
            Notice(
                f"{table.name}: {spans(empty)} had effort and no catch, and a CPUE of zero cannot be fitted."
            )
        )
    table.assumptions.append(
        Caveat(
            f"The CPUE is {' + '.join(map(quote, columns))} over {quote(effort)}, and is not standardised. "
            "Better gear, skill or fishing grounds would hide a decline in the stock."
        )
    )
    return (taken / spent).where((taken > 0) & (spent > 1e-30))
