"""Find the table in a grid: its heading, its rows of figures, and the titles and notes around them."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from math import isclose

from assess.errors import InputError
from assess.readers import cells as cell_of
from assess.readers.cells import Cell, is_calendar_year, is_missing, is_number
from assess.readers.grid import SPACES, WIDE_SPACES, Grid, Row
from assess.study.names import TOTAL, YEAR, bare, plain, quote, spans, unit

HEADING_ROWS = 200  # how far down the heading may be
COLUMNS = 2_000


@dataclass
class Layout:
    """A table cut out of a file, as named columns of equal length.

    `lines` holds each cell's row in the file.
    """

    name: str
    key: str  # the column that identifies a row
    columns: dict[str, list[Cell]]
    lines: dict[str, list[int]]
    separator: str | None
    assumptions: list[str]
    faults: dict[int, str] = field(default_factory=dict)  # by row in the file
    repeated: set[str] = field(default_factory=set)  # headings that several columns share
    units: dict[str, str] = field(default_factory=dict)  # from a row under the heading
    whole: "Layout | None" = None  # that this was cut from
    groups: dict[str, dict[str, list[int]]] = field(default_factory=dict)  # positions by column and label

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the numbers of the whole table prove to be in use."""
        if self.whole:
            return self.whole.decimal_marks
        return cell_of.shown_marks(cell for column in self.columns.values() for cell in column)


def label(cell: Cell) -> str:
    """A cell as text, with single spaces, and with no decimals on a whole number."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def find_layout(grid: Grid, keys: tuple[str, ...], by_year: bool) -> Layout:
    """Find the table whose heading has one of the column names in `keys`, or raise InputError.

    If it is a table `by_year` with its years across the top, it is turned so that they run down.
    """
    if not grid.rows:
        raise InputError(f"{grid.name}: is empty. Save the table again, with a heading and its rows.")
    top = grid.rows[:HEADING_ROWS]
    for at, (_, row) in enumerate(top):
        if by_year and _years_across(row, keys):
            return _turned(grid, at)
        column = _key_column(row, keys)
        below = [cells for _, cells in grid.rows[at + 1 : at + 6]]
        if column is not None and _heads(row, below, column, keys, by_year):
            return _upright(grid, at, column, by_year, named=True)
    if by_year and keys == YEAR:
        first = next((at for at, (_, row) in enumerate(top) if _starts_with_year(row)), 0)
        if first and _filled(top[first - 1][1]) >= min(2, _filled(top[first][1]) - 1):
            return _upright(grid, first - 1, _lead(top[first][1]), by_year, named=False)
    line, row = next((found for found in top if _key_column(found[1], keys) is not None), top[0])
    start = quote(" ".join(map(label, row[:20])))
    if _key_column(row, keys) is not None and grid.rows[-1][0] == line:
        raise InputError(f"{grid.name}: has no rows of figures under its heading {start}. Add them.")
    remedy = " Or name that column with data.year_column." if keys == YEAR else ""
    raise InputError(
        f"{grid.name}: has no heading with a {quote(keys[0])} column and figures under it; row {line} is "
        f"{start}. Put a row of column names above the figures.{remedy}"
    )


def _filled(row: list[Cell]) -> int:
    return sum(cell != "" for cell in row)


def _lead(row: list[Cell]) -> int:
    return next(at for at, cell in enumerate(row) if cell != "")


def _starts_with_year(row: list[Cell]) -> bool:
    return is_calendar_year(row[_lead(row)]) and any(map(is_number, row[_lead(row) + 1 :]))


def _key_column(row: list[Cell], keys: tuple[str, ...]) -> int | None:
    if _filled(row) < 2:
        return None
    for spelling in (plain, bare):
        names = [spelling(cell) if isinstance(cell, str) else "" for cell in row[:COLUMNS]]
        if (found := next((names.index(key) for key in keys if key in names), None)) is not None:
            return found
    return None


def _heads(row: list[Cell], below: list[list[Cell]], column: int, keys: tuple[str, ...], dated: bool) -> bool:
    """Whether figures come under this row before another row that could be the heading."""
    if not dated:
        return bool(below)
    for cells in below:
        if _key_column(cells, keys) is not None:
            return False
        if any(re.search(r"[0-9]{4}|^[0-9.]+$", label(cell)) for cell in cells[column : column + 2]):
            return True
    return False


def _years_across(row: list[Cell], keys: tuple[str, ...]) -> bool:
    years = [cell for cell in row if is_calendar_year(cell)]
    if len(years) < 3 or 2 * len(years) < _filled(row):
        return False
    numbers = sorted({cell_of.year(cell, "start") for cell in years})
    first = row[_lead(row)]
    if bare(first) in keys:
        return True
    # A row of catches could pass for years, but would not run on like them.
    return len(numbers) > 2 and numbers[-1] - numbers[0] < 2 * len(numbers)


def _is_comment(row: list[Cell]) -> bool:
    first = label(row[_lead(row)])
    return first.startswith(("#", "```")) and not re.fullmatch(r"#+|#[A-Z/0]+[!?]?", first)


def _square(grid: Grid, heading: list[Cell], body: list[Row], layout: Layout) -> list[Row]:
    """Rows as wide as the heading, with a fault for each whose cells may have slipped sideways."""
    named = max(at for at, cell in enumerate(heading) if cell != "") + 1
    usual = Counter(len(row) for _, row in body).most_common(1)[0][0]
    short = []
    for line, row in body:
        stray = grid.separator and len(row) > max(usual, len(heading)) and not any(row[named:])
        spaced = grid.separator in (SPACES, WIDE_SPACES)
        if stray or any(map(is_number, row[named:])) or (spaced and len(row) != named):
            layout.faults.setdefault(
                line,
                f"{quote((grid.separator or ' ').join(map(label, row[:40])))} has {len(row)} cells under "
                f"{named} column names. Name every column, write NA for a missing value, and take "
                "separators out of numbers.",
            )
        elif any(row[named:]):
            layout.assumptions.append(f"{grid.name}: the text beside row {line} was taken as a note.")
        elif grid.separator and len(row) < named:
            short.append(line)
    if short:
        layout.assumptions.append(f"{grid.name}: rows {spans(short)} stop short; their last cells are blank.")
    if named > COLUMNS or named * len(body) > 4_000_000:
        raise InputError(f"{grid.name}: {named:,} columns are too many. Keep only those that the study uses.")
    return [(line, (row + [""] * (named - len(row)))[:named]) for line, row in body]


def _has_row_names(grid: Grid, heading: list[Cell], body: list[Row], column: int, named: bool) -> bool:
    """R writes no heading over its row names."""
    rows = [row for _, row in body if any(map(is_number, row))]
    wider = [row for row in rows if len(row) == len(heading) + 1 and row[-1] != ""]
    if not grid.separator or 2 * len(wider) <= len(rows):
        return False
    return not named or all(
        not is_calendar_year(row[column]) or row[column] == row[column + 1] for row in wider
    )


def _upright(grid: Grid, at: int, column: int, by_year: bool, *, named: bool) -> Layout:
    layout = Layout(grid.name, "", {}, {}, grid.separator, list(grid.assumptions))
    heading, body = grid.rows[at][1], grid.rows[at + 1 :]
    if _has_row_names(grid, heading, body, column, named):
        heading, column = ["", *heading], column + named
    if column >= len(heading) or heading[column] == "":
        heading = [*heading[:column], *[""] * (column - len(heading)), "year", *heading[column + 1 :]]
    skipped = [line for line, _ in grid.rows[:at]]
    for line, row in grid.rows[:at]:
        if named and by_year and len(row) > column and is_calendar_year(row[column]) and is_number(row[-1]):
            layout.faults[line] = "holds figures above the heading. Move the heading to the top."
    figures = _figures(heading, body, column, layout) if by_year else _records(body, column)
    if not figures:
        raise InputError(f"{grid.name}: has no rows of figures under its heading. Add them.")
    kept = {line for line, _ in figures}
    _note_skipped(layout, skipped + [line for line, _ in body if line not in kept])
    figures = _square(grid, heading, figures, layout)
    lines = [line for line, _ in figures]
    for position, title in enumerate(heading[: len(figures[0][1])]):
        cells = [row[position] for _, row in figures]
        if title != "" or (position > column and any(cell != "" for cell in cells)):
            name = _add(layout, label(title) or f"column {position + 1}", cells, lines)
            layout.key = name if position == column else layout.key
    if not named:
        layout.assumptions.append(f"{grid.name}: the years were taken from column {column + 1}.")
    return layout


def _add(layout: Layout, title: str, cells: list[Cell], lines: list[int]) -> str:
    if title in layout.columns:
        layout.repeated.add(title)
        title = f"{title} ({len(layout.columns) + 1})"
    layout.columns[title], layout.lines[title] = cells, lines
    return title


def _note_skipped(layout: Layout, lines: list[int]) -> None:
    if lines:
        which = f"row {lines[0]} was" if len(lines) == 1 else f"rows {spans(lines)} were"
        layout.assumptions.append(f"{layout.name}: {which} left out as titles, units, totals or notes.")


def _records(body: list[Row], column: int) -> list[Row]:
    return [(line, row) for line, row in body if _filled(row) > 1 and not _is_comment(row)]


def _figures(heading: list[Cell], body: list[Row], column: int, layout: Layout) -> list[Row]:
    """Rows that hold data or might: a doubtful one is kept, so that reading its year reports it."""
    body = [(line, row) for line, row in body if row != heading and not _is_comment(row)]
    dated = [at for at, (_, row) in enumerate(body) if _is_dated(row, column)]
    if not dated:
        return [found for found in body if any(map(is_number, found[1]))]
    figures = []
    for at, (line, row) in enumerate(body):
        key = row[column] if column < len(row) else ""
        first = row[_lead(row)]
        if dated[0] <= at <= dated[-1] and _is_dated(row, column):
            figures.append((line, row))
        elif _is_total(first) or _is_total(key) or all(map(is_missing, row)):
            continue
        elif dated[0] < at < dated[-1]:
            figures.append((line, row))
        elif any(map(is_number, row)):
            if not _is_prose(row) and not (key == "" and _is_sum(row, figures)):
                figures.append((line, row))
        elif re.search("[0-9]{3}", label(key)) and not _is_word(key):
            figures.append((line, row))
        elif at < dated[0]:
            found = {label(title): unit(label(cell)) for title, cell in zip(heading, row, strict=False)}
            layout.units |= {title: weight for title, weight in found.items() if weight}
    return figures


def _is_total(cell: Cell) -> bool:
    return plain(cell).split("_")[0] in TOTAL


def _is_prose(row: list[Cell]) -> bool:
    wordy = sum(map(_is_word, row)) > max(1, sum(map(is_number, row)))
    return wordy or label(row[_lead(row)]).endswith(":")


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_missing(cell) and bool(re.search(r"[^\W\d_]{2}", cell))


def _is_dated(row: list[Cell], column: int) -> bool:
    if column >= len(row):
        return False
    if not (is_number(row[column]) or is_calendar_year(row[column])):
        return False
    # "1 Provisional" is a footnote.
    rest = [cell for cell in row[column + 1 :] if cell != ""]
    return is_calendar_year(row[column]) or not rest or not all(map(_is_word, rest))


def _is_sum(row: list[Cell], above: list[Row]) -> bool:
    """Whether an unlabelled row adds up a column of the rows above it."""
    for at, cell in enumerate(row[:COLUMNS]):
        for mark in cell_of.marks(cell):
            try:
                parts = [cell_of.number(cells[at], mark) for _, cells in above if at < len(cells)]
                parts = [part for part in parts if part > 0]
                if len(parts) > 1 and isclose(sum(parts), cell_of.number(cell, mark), rel_tol=1e-6):
                    return True
            except ValueError:
                continue
    return False


def _turned(grid: Grid, at: int) -> Layout:
    """Each row is a series, named by the cells before the first year."""
    layout = Layout(grid.name, "year", {}, {}, grid.separator, list(grid.assumptions))
    (top, heading), body = grid.rows[at], grid.rows[at + 1 :]
    if heading[0] != "" and is_calendar_year(heading[0]):
        heading = ["", *heading]
    if grid.separator == SPACES:  # which also cuts notes into cells
        body = [(line, row) for line, row in body if not _is_prose(row)]
    records = [row for _, row in _records(body, 0) if any(map(is_number, row[1:]))]
    if records and all(
        len(row) == len(heading) + 1 and is_number(row[0]) and _is_word(row[1]) for row in records
    ):
        heading = ["", *heading]  # R writes none over its row numbers
    start = next(position for position, cell in enumerate(heading) if is_calendar_year(cell))
    series = [(line, row) for line, row in _records(body, 0) if not all(map(_is_text, row[start:]))]
    if not series or len(series) > COLUMNS:
        raise InputError(
            f"{grid.name}: has {len(series):,} rows of figures under its years. Give 1 to 2,000."
        )
    kept = {top, *(line for line, _ in series)}
    _note_skipped(layout, [line for line, _ in grid.rows if line not in kept])
    series = _square(grid, heading, series, layout)
    years = [
        position
        for position in range(start, len(series[0][1]))
        if not _is_total(heading[position])
        and (re.search("[0-9]", label(heading[position])) or any(is_number(r[position]) for _, r in series))
    ]
    if left := [quote(title) for at, title in enumerate(heading) if at > start and at not in years and title]:
        layout.assumptions.append(f"{grid.name}: {', '.join(left[:20])} among the years was left out.")
    _add(layout, "year", [heading[position] for position in years], [top] * len(years))
    for line, row in series:
        names = [label(cell) for cell in row[:start] if cell != ""]
        if len(names) > 1 and heading[0] == "" and is_number(row[0]):
            names = names[1:]  # R's row numbers
        _add(layout, " ".join(names) or f"row {line}", [row[at] for at in years], [line] * len(years))
    layout.assumptions.append(f"{grid.name}: years run across, so each row was read as a series.")
    return layout


def _is_text(cell: Cell) -> bool:
    return cell == "" or not (is_number(cell) or is_missing(cell))
