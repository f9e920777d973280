"""Series that stand side by side, each with a column of years of its own."""

import re
from collections.abc import Collection
from itertools import pairwise

from assess.notes import Note
from assess.readers.table import cells
from assess.readers.table.cells import Cell, is_missing
from assess.readers.table.layout import Layout
from assess.readers.vocabulary import kind_of
from assess.study.names import YEAR, plain, words

FEWEST = 3  # years, to know a column by its values alone
_SPICT = re.compile(r"(time|obs|stdevfac|dt)_?([cie])_?([0-9]*)")
_YEAR_WORDS = set(YEAR) - {"an", "ar", "period"}
_ROLE_WORDS = {"catch", "landings", "cpue", "lpue", "survey", "index", "effort", "biomass"}


def _time(cell: Cell) -> float | None:
    return float(cells.year(cell, "start")) if cells.is_calendar_year(cell) else cells.decimal_year(cell)


def _stem(column: str) -> set[str]:
    """What a column's name says apart from the year: "survey" for "Survey year", and "i2" for timeI2."""
    if match := _SPICT.fullmatch(plain(column)):
        return {match[2] + match[3]}
    return set(words(column)) - _YEAR_WORDS - {"of"}


def _holds_years(layout: Layout, column: str) -> bool:
    """Whether the column gives the times of other columns, and is not a label such as the year class."""
    pairs = [
        (_time(cell), _time(key))
        for cell, key in zip(layout.columns[column], layout.columns[layout.key], strict=True)
        if not is_missing(cell)
    ]
    times = [time for time, _ in pairs if time is not None]
    named = bool(_YEAR_WORDS.intersection(words(column))) or plain(column).startswith("time")
    if len(set(times)) < 2 or len(times) < len(pairs) * (0.8 if named else 1):
        return False
    stem = {word for word in _stem(column) if not word.isdigit()}
    if named and (not stem or stem & _ROLE_WORDS or _SPICT.fullmatch(plain(column))):
        return True
    if not named:
        steps = [b - a for a, b in pairwise(times)]
        if len(times) < FEWEST or set(steps) not in ({1}, {-1}) or stem & _ROLE_WORDS:
            return False
    related = any(stem <= _stem(other) for other in layout.columns if other != column)
    offsets = {None if time is None or key is None else time - key for time, key in pairs}
    return related or len(offsets) > 1 or len(pairs) < len(layout.columns[column])


def year_columns(layout: Layout, ignored: Collection[str] = ()) -> tuple[dict[str, str], list[Note]]:
    """The column of years of each column that does not go by the table's main one, and any problems.

    A column goes with the years that share its name, or else with the nearest on the side where the years
    stand, unless their names deny it. A column of years goes by itself. `ignored` columns give no years.
    """
    columns = [column for column in layout.columns if column == layout.key or column not in ignored]
    keys = [column for column in columns if column != layout.key and _holds_years(layout, column)][:200]
    dates = [
        column for column in columns if column not in (layout.key, *keys) and _other_dates(layout, column)
    ]
    if not keys and not dates:
        return {}, []
    filled = {c: {at for at, cell in enumerate(layout.columns[c]) if not is_missing(cell)} for c in columns}
    every = [column for column in columns if column in (layout.key, *keys)]
    figures = [c for c in columns if c not in every and any(map(cells.is_number, layout.columns[c]))]
    owners = {key: key for key in keys} | _owners(layout.key, columns, every, figures, filled)
    doubtful = [column for column in dates if any(filled[column] == filled[other] for other in figures)]
    for key in (key for key in keys if list(owners.values()).count(key) == 1):
        alike = [column for column in figures if filled[column] == filled[key] != filled[layout.key]]
        owners |= dict.fromkeys(alike, key)
        beside, main = layout.columns[key], layout.columns[layout.key]
        if not alike and any(_time(beside[at]) != _time(main[at]) for at in filled[key]):
            doubtful.append(key)
    return owners, [
        Note("table.other_years", key="data.ignore", file=layout.name, column=column, main=layout.key)
        for column in doubtful
    ]


def _owners(
    main: str, columns: list[str], keys: list[str], figures: list[str], filled: dict[str, set[int]]
) -> dict[str, str]:
    place = {column: at for at, column in enumerate(columns)}
    trailing = bool(figures) and place[figures[0]] < place[keys[0]] and place[figures[-1]] < place[keys[-1]]
    nearest, beside = main, {}
    for column in columns[::-1] if trailing else columns:
        beside[column] = nearest = column if column in keys else nearest
    stems = {key: stem for key in keys if (stem := _stem(key)) and not "".join(stem).isdigit()}
    owners = {}
    for column in figures:
        named = [key for key, stem in stems.items() if stem <= _stem(column)]
        owner = max(named, key=lambda key: len(stems[key])) if named else beside[column]
        denied = {kind_of(column), kind_of(" ".join(stems.get(owner, ())))} == {"catch", "index"}
        if not named and (denied or (filled[column] - filled[owner] and filled[column] <= filled[main])):
            owner = main
        if owner != main:
            owners[column] = owner
    return owners


def _other_dates(layout: Layout, column: str) -> bool:
    """Whether a column of text, such as "Oct 2005", runs through years that are not those of its rows."""
    years, offsets = [], set()
    for cell, key in zip(layout.columns[column], layout.columns[layout.key], strict=True):
        if is_missing(cell):
            continue
        in_cell = (
            re.findall(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])", cell)
            if isinstance(cell, str) and not cells.is_number(cell)
            else []
        )
        if len(in_cell) != 1:
            return False
        years.append(int(in_cell[0]))
        offsets.add(abs(years[-1] - (_time(key) or 0)))
    # A survey of early 2006 may well stand for 2005.
    return len(set(years)) == len(years) >= FEWEST and max(offsets) > 1
