"""What a catch, an effort, an index and its error must be, in a table of either kind.

Each check takes a column's values by their positions in the table, where it records any problems.
"""

import numpy as np
import pandas as pd

from assess.readers.meaning.figures import change_of_unit
from assess.readers.meaning.roles import is_total
from assess.readers.table.table import Table

LARGEST_SE = 3.0  # a twentyfold error; anything more is a percentage or in the index's own units


def check_catch(table: Table, column: str, values: pd.Series) -> None:
    """Refuse negative catches."""
    for position in values.index[values < 0]:
        table.refuse_value(position, column, "series.negative_catch")


def check_effort(table: Table, column: str, values: pd.Series) -> None:
    """Refuse negative effort."""
    for position in values.index[values < 0]:
        table.refuse_value(position, column, "series.negative_effort")


def check_index(table: Table, column: str, values: pd.Series) -> None:
    """Refuse values that have no logarithm."""
    for position in values.index[values <= 0]:
        table.refuse_value(position, column, "series.index_not_positive")


def check_unit(table: Table, column: str, values: pd.Series) -> None:
    """Warn of a thousandfold step. Here the values are by their times."""
    if step := change_of_unit(values):
        table.say("series.unit_step", column=column, year=int(step[0]), factor=max(step[1], 1 / step[1]))


def check_errors(table: Table, column: str, index: str, values: pd.Series) -> None:
    """Refuse what cannot be the standard error of this index's logarithm, and say that the rest are."""
    for position in values.index[values < 0]:
        table.complain_at(position, column, "series.negative_error", key="missing")
    for position in values.index[values > LARGEST_SE]:
        table.complain_at(position, column, "series.large_error")
    table.say("series.error_column", column=column, index=index)


def refuse_totals(table: Table, catch: pd.DataFrame) -> None:
    """Record a problem if one of these catches is the sum of the others."""
    for column in catch:
        rest = catch.drop(columns=column)
        if rest.any().sum() < 2 or not np.allclose(catch[column], rest.sum(axis=1), rtol=0.02):
            continue
        # One catch split by fixed shares, such as a half and two quarters, has such a column too.
        if is_total(column) or rest.div(catch[column], axis=0).std().max() > 0.01:
            table.complain("series.total_counted_twice", column=column)
