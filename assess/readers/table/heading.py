"""Headings of several rows: groups over columns, and descriptions and units under them."""

from collections import Counter
from dataclasses import dataclass

from assess.readers.table.cells import Cell, is_missing, label
from assess.study.names import plain

# What a row of a heading may call itself in its first cell.
ROW_NAMES = {"description", "unit", "units", "category", "parameter", "variable", "type", "label", "name"}


@dataclass(frozen=True)
class Heading:
    """A column's name, with all that the heading says of it from top to bottom.

    `group` is a label that it shares with its neighbours, such as "Catch" over "Trawl" and "Line".
    """

    name: str
    parts: tuple[str, ...] = ()
    group: str = ""


def continues_above(row: list[Cell], key: int) -> bool:
    """Whether a row just over the one that names the years is part of the heading, and not a title."""
    filled = [at for at, cell in enumerate(row) if cell != ""]
    if plain(row[filled[0]]) in ROW_NAMES:
        return len(filled) > 1
    return filled[0] > 0 and key not in filled


def headings(rows: list[list[Cell]], main: int, key: int) -> list[Heading]:
    """Each column's heading, from these rows. Row `main` names the column of years, which is column `key`."""
    width = max(map(len, rows))
    typed = [
        [label(cell) if at == main or not is_missing(cell) else "" for cell in row]
        + [""] * (width - len(row))
        for at, row in enumerate(rows)
    ]
    # A row that calls itself a description or a unit speaks of single columns.
    naming = [at for at, row in enumerate(typed) if at == main or plain(row[0]) not in ROW_NAMES]
    spread = [list(row) for row in typed]
    for depth, at in enumerate(naming):
        below, above = naming[depth + 1 :], naming[:depth]
        divided = [any(typed[row][column] for row in below) for column in range(width)]
        for column in range(1, width):
            # A merged cell keeps its text in its first column.
            joined = divided[column] and divided[column - 1] and key not in (column, column - 1)
            if (
                joined
                and not typed[at][column]
                and all(spread[r][column] == spread[r][column - 1] for r in above)
            ):
                spread[at][column] = spread[at][column - 1]
    counts = {at: Counter(spread[at]) for at in naming}
    by_column = []
    for column in range(width):
        title = spread[main][column]
        levels = [spread[at][column] for at in naming]
        shared = [spread[at][column] for at in naming[:-1] if counts[at][spread[at][column]] > 1]
        if column == key:
            by_column.append(Heading(title))
            continue
        name = title if title and counts[main][title] == 1 else " ".join(dict.fromkeys(filter(None, levels)))
        parts = tuple(dict.fromkeys(row[column] for row in spread if row[column]))
        by_column.append(Heading(name, parts, next(filter(None, shared), "")))
    return by_column
