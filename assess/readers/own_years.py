"""Series that stand side by side, each with a column of years of its own."""

import re
from itertools import pairwise

from assess.readers import cells
from assess.readers.cells import Cell, is_missing
from assess.readers.layout import Layout
from assess.study.names import YEAR, plain, quote, words

FEWEST = 3  # years, to know a column by its values alone
_SPICT = re.compile(r"(time|obs|stdevfac|dt)_?([cie])_?([0-9]*)")
_YEAR_WORDS = set(YEAR) - {"an", "ar", "period"}
_ROLE_WORDS = {"catch", "landings", "cpue", "lpue", "survey", "index", "effort", "biomass"}


def _time(cell: Cell) -> float | None:
    return float(cells.year(cell, "start")) if cells.is_calendar_year(cell) else cells.decimal_year(cell)


def _stem(column: str) -> set[str]:
    """What a column's name says apart from the year: "survey" for "Survey year", and "i2" for timeI2."""
    if found := _SPICT.fullmatch(plain(column)):
        return {found[2] + found[3]}
    return set(words(column)) - _YEAR_WORDS - {"of"}


def _holds_years(layout: Layout, column: str) -> bool:
    """Whether the column gives the times of other columns, and is not a label such as the year class."""
    own = [
        (_time(cell), _time(key))
        for cell, key in zip(layout.columns[column], layout.columns[layout.key], strict=True)
        if not is_missing(cell)
    ]
    times = [time for time, _ in own if time is not None]
    named = bool(_YEAR_WORDS.intersection(words(column))) or plain(column).startswith("time")
    if len(set(times)) < 2 or len(times) < len(own) * (0.8 if named else 1):
        return False
    stem = {word for word in _stem(column) if not word.isdigit()}
    if named and (not stem or stem & _ROLE_WORDS or _SPICT.fullmatch(plain(column))):
        return True
    if not named:
        steps = [b - a for a, b in pairwise(times)]
        if len(times) < FEWEST or set(steps) not in ({1}, {-1}) or stem & _ROLE_WORDS:
            return False
    related = any(stem <= _stem(other) for other in layout.columns if other != column)
    offsets = {None if time is None or key is None else time - key for time, key in own}
    return related or len(offsets) > 1 or len(own) < len(layout.columns[column])


def own_years(layout: Layout) -> tuple[dict[str, str], list[str]]:
    """The column of years of each column that does not go by the table's main one, and any problems.

    A column goes with the years that share its name, or else with the nearest on the side where the main
    column of years stands. A column of years goes by itself.
    """
    columns = list(layout.columns)
    keys = [column for column in columns if column != layout.key and _holds_years(layout, column)][:200]
    if not keys:
        return {}, []
    filled = {
        column: {at for at, cell in enumerate(layout.columns[column]) if not is_missing(cell)}
        for column in columns
    }
    every = [column for column in columns if column in (layout.key, *keys)]
    figures = [
        column
        for column in columns
        if column not in every and any(map(cells.is_number, layout.columns[column]))
    ]
    trailing = (
        bool(figures)
        and columns.index(figures[0]) < columns.index(every[0])
        and columns.index(figures[-1]) < columns.index(every[-1])
    )
    stems = {column: _stem(column) for column in (*every, *figures)}
    owners, problems = {key: key for key in keys}, []
    nearest, beside = layout.key, {}
    for column in columns[::-1] if trailing else columns:
        beside[column] = nearest = column if column in every else nearest
    for column in figures:
        named = [
            key
            for key in every
            if stems[key] and stems[key] <= stems[column] and not "".join(stems[key]).isdigit()
        ]
        owner = max(named, key=lambda key: len(stems[key])) if named else beside[column]
        if not filled[column] <= filled[owner] and not named and filled[column] <= filled[layout.key]:
            owner = layout.key
        if owner != layout.key:
            owners[column] = owner
    for key in keys:
        if list(owners.values()).count(key) > 1:
            continue
        alike = [column for column in figures if filled[column] == filled[key] != filled[layout.key]]
        owners |= dict.fromkeys(alike, key)
        if not alike and any(
            _time(layout.columns[key][at]) != _time(layout.columns[layout.key][at]) for at in filled[key]
        ):
            problems.append(
                f"column {quote(key)} holds other years than {quote(layout.key)}, and no column is plainly "
                "its "
                'own. Name each pair alike, as "survey year" and "survey", or remove it.'
            )
    return owners, problems
