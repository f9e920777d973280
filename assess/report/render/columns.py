"""The widths of a table's columns on paper, at which no word is broken."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from assess.report.render.page import PageTable

TEXT_WIDTH = 493.0  # points across an A4 page, within its margins
SIZE, SMALLEST = 8.0, 7.0  # of the type, in points
PADDING = 7.0  # points in each column, beside its text
BOLD = 1.16  # times the width of ordinary type
SHORT = 22  # letters; a figure that is no longer stays on one line with its unit and its range
LONGEST_WORD = 0.45 * TEXT_WIDTH  # a longer one has to break


@dataclass(frozen=True)
class Part:
    """The `columns` of a table that stand side by side, with their `widths` and the `size` of their type."""

    columns: list[int]
    widths: list[float]
    size: float


@cache
def _font() -> Any:
    from matplotlib import font_manager, ft2font

    return ft2font.FT2Font(font_manager.findfont("DejaVu Sans"))


@cache
def _advance(letter: str) -> float:
    """A letter's width in type of one point, in the PDF's font, which is wider than Word's."""
    font = _font()
    if not font.get_char_index(ord(letter)):
        return 1.0
    font.set_size(1, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536


def _width(text: str) -> float:
    return sum(map(_advance, text))


def unbroken(line: str, column: int) -> list[str]:
    """The pieces of one line of a cell, between which it may wrap."""
    is_figure = column and len(line) <= SHORT and any(map(str.isdigit, line))
    return [line] if is_figure else line.split(" ")


def _needs(table: PageTable, column: int) -> tuple[float, float]:
    """A column's least width, and that at which its cells would not wrap, in type of one point."""
    lines = {line for row in table.rows for line in row[column].split("\n")}
    heading = BOLD * max(map(_width, table.columns[column].replace("\n", " ").split(" ")))
    least = max([heading, *(_width(piece) for line in lines for piece in unbroken(line, column))])
    return least, max([least, BOLD * _width(table.columns[column]) / 2.5, *map(_width, lines)])


def parts(table: PageTable) -> list[Part]:
    """The table as one part if it fits the page, and otherwise as several that repeat its first columns."""
    needs = np.array([_needs(table, column) for column in range(len(table.columns))]).reshape(-1, 2)
    size = SIZE if (SIZE * needs[:, 0] + PADDING).sum() <= TEXT_WIDTH else SMALLEST
    least, wanted = (size * needs + PADDING).T
    least = least.clip(max=LONGEST_WORD)
    keys = _keys(table, least)
    groups = [list(keys)] if len(least) else []
    for column in range(len(keys), len(least)):
        if least[[*groups[-1], column]].sum() > TEXT_WIDTH:
            groups.append(list(keys))
        groups[-1].append(column)
    return [Part(group, _shared_out(least[group], wanted[group]), size) for group in groups]


def _keys(table: PageTable, least: np.ndarray) -> range:
    """The fewest first columns that tell the rows apart, so far as they fit in half the page."""
    count = 1
    while len({tuple(row[:count]) for row in table.rows}) < len(table.rows) and count < len(least):
        if least[: count + 1].sum() > TEXT_WIDTH / 2:
            break
        count += 1
    return range(count)


def _shared_out(least: np.ndarray, wanted: np.ndarray) -> list[float]:
    """Each column gets its least width, and then a share of the rest by how much more it could use."""
    lacking = (wanted - least).clip(max=TEXT_WIDTH)
    widths = least + lacking * min(1.0, (TEXT_WIDTH - least.sum()) / (lacking.sum() or 1.0))
    return (widths + (TEXT_WIDTH - widths.sum()) / len(widths)).tolist()
