"""Find the table in a grid: its heading, its rows of figures, and the titles and notes around them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from assess.errors import InputError
from assess.notes import Note
from assess.readers.table import cells as cell_of
from assess.readers.table.cells import Cell, is_calendar_year, is_missing, is_number, is_word, label
from assess.readers.table.grid import SPACES, WIDE_SPACES, Grid, Row
from assess.readers.table.heading import ROW_NAMES, Heading, continues_above, headings
from assess.study.faults import Fault
from assess.study.names import TOTAL, YEAR, bare, plain

HEADING_ROWS = 200  # how far down the heading may be
COLUMNS = 2_000
SUMMARIES = (*TOTAL, "avg", "median", "min", "max", "minimum", "maximum", "moyenne")
LABEL = ""  # under which a row that is set aside keeps its first cell
KeyTest = Callable[[list[Cell]], bool]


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
    assumptions: list[Note]
    faults: dict[int, Fault] = field(default_factory=dict)  # by row in the file
    repeated: set[str] = field(default_factory=set)  # headings that several columns share
    headings: dict[str, Heading] = field(default_factory=dict)  # where they say more than the name
    aside: dict[int, dict[str, Cell]] = field(default_factory=dict)  # rows with figures and no year, by line
    unheaded: set[str] = field(default_factory=set)  # columns past the last name, where a cell may slip
    alias: str = ""  # as in Grid
    whole: "Layout | None" = None  # that this was cut from
    groups: dict[str, dict[str, list[int]]] = field(default_factory=dict)  # positions by column and label

    @classmethod
    def empty(cls, grid: Grid) -> "Layout":
        """A layout of this grid that has no columns yet."""
        return cls(grid.name, "year", {}, {}, grid.separator, list(grid.assumptions), alias=grid.alias)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the numbers of the whole table prove to be in use."""
        if self.whole:
            return self.whole.decimal_marks
        return cell_of.shown_marks(cell for column in self.columns.values() for cell in column)


def find_layout(grid: Grid, keys: tuple[str, ...], by_year: bool, are_keys: KeyTest | None = None) -> Layout:
    """Find the table whose heading has one of the column names in `keys`, or raise InputError.

    If it is a table `by_year` with its years across the top, it is turned so that they run down. Where no
    name matches, `are_keys` may know the key column by its cells.
    """
    if not grid.rows:
        raise InputError(Note("table.empty", file=grid.name))
    top = grid.rows[:HEADING_ROWS]
    for at, (_, row) in enumerate(top):
        if by_year and _years_across(row, keys):
            return _turned(grid, at)
        column = _key_column(row, keys)
        below = [cells for _, cells in grid.rows[at + 1 : at + 9]]
        if column is not None and _heads(row, below, column, keys, by_year):
            return _upright(grid, at, column, by_year, named=True)
    if by_year and keys == YEAR:
        first = next((at for at, (_, row) in enumerate(top) if _starts_with_year(row)), 0)
        column, above = _lead(top[first][1]), top[first - 1][1]
        enough = _filled(above) >= min(2, _filled(top[first][1]) - 1)
        if first and enough and not any(map(is_number, above[column : column + 1])):
            at = first - 1
            while at and plain(top[at][1][0]) in ("unit", "units", "description"):
                at -= 1
            return _upright(grid, at, column, by_year, named=False)
    if are_keys and (place := _over_keys(top, are_keys)):
        return _upright(grid, *place, by_year, named=True)
    line, row = next((numbered for numbered in top if _key_column(numbered[1], keys) is not None), top[0])
    start = " ".join(map(label, row[:20]))
    if _key_column(row, keys) is not None and grid.rows[-1][0] == line:
        raise InputError(Note("table.heading_alone", file=grid.name, heading=start))
    remedy = Note("table.name_year_column") if keys == YEAR else None
    raise InputError(
        Note("table.no_heading", file=grid.name, column=keys[0], row=line, text=start, remedy=remedy)
    )


def _over_keys(rows: list[Row], are_keys: KeyTest) -> tuple[int, int] | None:
    """The place of the last row of names before any figures, and of the first column of keys under it."""
    first = next((at for at, (_, row) in enumerate(rows) if any(map(is_number, row[1:]))), 0)
    for at in range(first, min(first + 5, len(rows))):  # a title may hold a number too
        heading, below = rows[at - 1][1], [row for _, row in rows[at : at + 40]]
        if at and _filled(heading) > 1 and not any(map(is_number, heading)):
            for column, name in enumerate(heading[:100]):
                if name != "" and are_keys([row[column] for row in below if column < len(row)]):
                    return at - 1, column
    return None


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
        if (column := next((names.index(key) for key in keys if key in names), None)) is not None:
            return column
    return None


def _heads(row: list[Cell], below: list[list[Cell]], column: int, keys: tuple[str, ...], dated: bool) -> bool:
    """Whether figures come under this row before another row that could be the heading."""
    if not dated:
        return bool(below)
    for cells in below:
        # "Year" may be repeated down a heading, or be the unit of its own column.
        if (again := _key_column(cells, keys)) is not None and (again != column or cells == row):
            return False
        if any(re.search(r"[0-9]{4}|^[0-9.]+$", label(cell)) for cell in cells[column : column + 2]):
            return True
    return False


def _years_across(row: list[Cell], keys: tuple[str, ...]) -> bool:
    years = [cell for cell in row if is_calendar_year(cell)]
    # Each year may have a column of flags beside it, and the series several columns of labels.
    if len(years) < 3 or 3 * len(years) < _filled(row):
        return False
    numbers = sorted({cell_of.year(cell, "start") for cell in years})
    first = row[_lead(row)]
    if bare(first) in keys and 2 * len(years) >= _filled(row):
        return True
    if sum(map(is_number, row)) > len(years) + 1 and 2 * len(years) < _filled(row):
        return False
    # A row of catches could pass for years, but would not run on like them.
    return len(numbers) > 2 and numbers[-1] - numbers[0] < 2 * len(numbers)


def _is_comment(row: list[Cell]) -> bool:
    first = label(row[_lead(row)])
    return first.startswith(("#", "```")) and not re.fullmatch(r"#+|#[A-Z/0]+[!?]?", first)


def _square(grid: Grid, heading: list[Cell], body: list[Row], layout: Layout) -> list[Row]:
    """Rows as wide as the heading, with a fault for each whose cells may have slipped sideways."""
    named = max(at for at, cell in enumerate(heading) if cell != "") + 1
    usual = Counter(len(row) for _, row in body).most_common(1)[0][0]
    # One spare separator may be a figure cut in two. Where rows end raggedly, it means nothing.
    ragged = len({len(row) for _, row in body if len(row) > named and not any(row[named:])}) > 1
    short = []
    for line, row in body:
        stray = grid.separator and len(row) > max(usual, len(heading)) and not any(row[named:])
        stray = stray and not (grid.separator != "," and (ragged or "" not in row[:named]))
        spaced = grid.separator in (SPACES, WIDE_SPACES)
        if stray or any(map(is_number, row[named:])) or (spaced and len(row) != named):
            text = (grid.separator or " ").join(map(label, row[:40]))
            layout.faults.setdefault(line, Fault("table.row_length", text=text, cells=len(row), names=named))
        elif any(row[named:]):
            layout.assumptions.append(Note("table.side_note", file=grid.name, row=line))
        elif grid.separator and len(row) < named:
            short.append(line)
    if short:
        layout.assumptions.append(Note("table.short_rows", file=grid.name, rows=short))
    if named > COLUMNS or named * len(body) > max(4_000_000, 2 * sum(len(row) for _, row in body)):
        raise InputError(Note("table.too_many_columns", file=grid.name, count=named))
    return [(line, row if len(row) == named else (row + [""] * named)[:named]) for line, row in body]


def _has_row_names(grid: Grid, heading: list[Cell], body: list[Row], column: int, named: bool) -> bool:
    """R writes no heading over its row names."""
    rows = [row for _, row in body[:5000] if any(map(is_number, row))]
    wider = [row for row in rows if len(row) == len(heading) + 1 and row[-1] != ""]
    if not grid.separator or 2 * len(wider) <= len(rows):
        return False
    return not named or all(
        not is_calendar_year(row[column]) or row[column] == row[column + 1] for row in wider
    )


def _upright(grid: Grid, at: int, column: int, by_year: bool, *, named: bool) -> Layout:
    """The table under row `at`, whose rows are told apart by `column`, which the heading may have `named`."""
    layout = Layout.empty(grid)
    top, column = _main_heading(grid, at, column, named)
    above, below = _more_heading(grid, at, top, column) if by_year else ([], [])
    titles = headings([row[: COLUMNS + 1] for row in (*above, top, *below)], len(above), column)
    before = grid.rows[: at - len(above)]
    body = [(line, row) for line, row in grid.rows[at + 1 + len(below) :] if row != top and row not in below]
    if named and by_year:
        _refuse_figures_above(layout, before, column)
    figures, aside = _sort_rows(layout, before, body, column, by_year)
    names = _column_names(titles, figures, unheaded=bool(grid.separator and by_year))
    figures = _square(grid, names, figures, layout)
    positions = _add_columns(layout, titles, names, figures, column)
    for line, row in aside:
        cells = {
            name: row[place] for name, place in positions.items() if place < len(row) and row[place] != ""
        }
        layout.aside[line] = cells | {LABEL: label(row[_lead(row)])}
    if not named:
        layout.assumptions.append(Note("table.years_unheaded", file=grid.name, position=column + 1))
    return layout


def _main_heading(grid: Grid, at: int, column: int, named: bool) -> tuple[list[Cell], int]:
    """Row `at` in line with the figures and with a name over the years, and the years' position in it."""
    top = grid.rows[at][1]
    if _has_row_names(grid, top, grid.rows[at + 1 :], column, named):
        top, column = ["", *top], column + named
    if column >= len(top) or top[column] == "":
        top = [*top[:column], *[""] * (column - len(top)), "year", *top[column + 1 :]]
    if any(top[COLUMNS:]):
        raise InputError(Note("table.too_many_columns", file=grid.name, count=len(top)))
    return top, column


def _refuse_figures_above(layout: Layout, before: list[Row], column: int) -> None:
    for line, row in before:
        if len(row) > column and is_calendar_year(row[column]) and is_number(row[-1]):
            layout.faults[line] = Fault("table.figures_above_heading")


def _sort_rows(
    layout: Layout, before: list[Row], body: list[Row], column: int, by_year: bool
) -> tuple[list[Row], list[Row]]:
    """The rows of data, and those that have figures but no year. The rest are noted as titles or notes."""
    figures = _figures(body, column) if by_year else _records(body)
    if not figures:
        raise InputError(Note("table.no_figures", file=layout.name))
    kept = {line for line, _ in figures}
    aside = [(line, row) for line, row in body if by_year and line not in kept and any(map(is_number, row))]
    kept.update(line for line, _ in aside)
    _note_skipped(layout, [line for line, _ in before + body if line not in kept])
    return figures, aside


def _last_named(titles: list[Heading]) -> int:
    return max(position for position, title in enumerate(titles) if title.name)


def _column_names(titles: list[Heading], figures: list[Row], *, unheaded: bool) -> list[Cell]:
    """Each column's name. With `unheaded`, a column of numbers past the last name gets one too."""
    names: list[Cell] = [title.name for title in titles]
    # A spreadsheet writes a separator for a column that it has no name for.
    for position in range(_last_named(titles) + 1, len(names)) if unheaded else ():
        if any(is_number(row[position]) for _, row in figures if position < len(row)):
            names[position] = f"column {position + 1}"
    return names


def _add_columns(
    layout: Layout, titles: list[Heading], names: list[Cell], figures: list[Row], key: int
) -> dict[str, int]:
    """Add each column that has a name, or has cells right of the key. Return their positions by name."""
    lines, last_named, positions = [line for line, _ in figures], _last_named(titles), {}
    for position, title in enumerate(names[: len(figures[0][1])]):
        cells = [row[position] for _, row in figures]
        if title == "" and (position <= key or not _filled(cells)):
            continue
        name = _add(layout, label(title) or f"column {position + 1}", cells, lines)
        positions[name], layout.headings[name] = position, titles[position]
        if position == key:
            layout.key = name
        if position > last_named:
            layout.unheaded.add(name)
    return positions


def _more_heading(
    grid: Grid, at: int, top: list[Cell], key: int
) -> tuple[list[list[Cell]], list[list[Cell]]]:
    """The rows of the heading that lie above and below row `at`, which names the years."""
    spaced = grid.separator in (SPACES, WIDE_SPACES)
    above: list[list[Cell]] = []
    below: list[list[Cell]] = []
    for line, row in grid.rows[max(at - 4, 0) : at][::-1]:
        next_to = line == grid.rows[at][0] - len(above) - 1
        if not next_to or not continues_above(row, key) or (spaced and len(row) != len(top)):
            break
        above.insert(0, row)
    for _, row in grid.rows[at + 1 : at + 8]:
        if spaced and len(row) == len(top) - 1 and key == 0 and not any(map(is_number, row)):
            row = ["", *row]
        under_key = label(row[key]) if key < len(row) else ""
        if (
            re.search("[0-9]", under_key)
            or _is_comment(row)
            or _is_total(under_key)
            or (spaced and len(row) != len(top))
        ):
            break
        numbers = [label(cell) for cell in row if is_number(cell)]
        merged = any(
            is_number(cell) and title == "" for cell, title in zip(row, top + [""] * len(row), strict=False)
        )
        ages = not under_key and merged and all(re.fullmatch("[0-9]{1,2}", text) for text in numbers)
        if numbers and not ages and plain(row[0]) not in ROW_NAMES:
            break
        below.append(row)
    return above, below


def _add(layout: Layout, title: str, cells: list[Cell], lines: list[int]) -> str:
    if title in layout.columns:
        layout.repeated.add(title)
        title = f"{title} ({len(layout.columns) + 1})"
    layout.columns[title], layout.lines[title] = cells, lines
    return title


def _note_skipped(layout: Layout, lines: list[int]) -> None:
    if lines:
        layout.assumptions.append(Note("table.titles_skipped", file=layout.name, rows=lines))


def _records(body: list[Row]) -> list[Row]:
    return [(line, row) for line, row in body if _filled(row) > 1 and not _is_comment(row)]


def _figures(body: list[Row], column: int) -> list[Row]:
    """Rows that hold a year's data or might: a doubtful one is kept, so that reading its year reports it."""
    body = [(line, row) for line, row in body if not _is_comment(row)]
    dated = [at for at, (_, row) in enumerate(body) if _is_dated(row, column)]
    if not dated:
        return [numbered for numbered in body if any(map(is_number, numbered[1]))]
    figures = []
    for at, (line, row) in enumerate(body):
        key = row[column] if column < len(row) else ""
        if _is_dated(row, column):
            figures.append((line, row))
        elif is_summary(row[_lead(row)]) or is_summary(key) or all(map(is_missing, row)):
            continue
        elif dated[0] < at < dated[-1]:
            figures.append((line, row))
        elif any(map(is_number, row)):
            a_year = re.search("[0-9]{4}", label(key)) and not label(key).endswith(":")
            beside = is_missing(key) and any(cell_of.decimal_year(cell) for cell in row)
            if (a_year and not _is_sentence(row)) or beside or (key != "" and not _is_prose(row)):
                figures.append((line, row))
        elif (re.search("[0-9]{3}", label(key)) and not is_word(key)) or _is_run_together(row):
            figures.append((line, row))
    return figures


def _is_total(cell: Cell) -> bool:
    return plain(cell).split("_")[0] in TOTAL


def is_summary(cell: Cell) -> bool:
    """Whether a row or column with this label sums up others, as a total, a mean or a maximum does."""
    return plain(cell).split("_")[0] in SUMMARIES


def _is_run_together(row: list[Cell]) -> bool:
    """Whether a year and its figures share a cell, as they do in a row typed with another separator."""
    parts = [
        part for cell in row for part in re.split(r"[\s;|]+|,(?![0-9]{3}\b)", label(cell)[:2000]) if part
    ]
    years = sum(map(is_calendar_year, parts))
    figures = sum(is_number(part) and not is_calendar_year(part) for part in parts)
    return bool(years and figures) and 2 * (years + figures) >= len(parts)


def _is_sentence(row: list[Cell]) -> bool:
    """A note that commas have cut into cells has its numbers among its words."""
    return sum(len(label(cell).split()) for cell in row if is_word(cell)) > 8 * sum(map(is_number, row))


def _is_prose(row: list[Cell]) -> bool:
    wordy = sum(map(is_word, row)) > max(1, sum(map(is_number, row)))
    return wordy or label(row[_lead(row)]).endswith(":")


def _is_dated(row: list[Cell], column: int) -> bool:
    if column >= len(row):
        return False
    if not (is_number(row[column]) or is_calendar_year(row[column])):
        return False
    # "1 Provisional" and "2023*, provisional" are footnotes.
    rest = [cell for cell in row[column + 1 :] if cell != ""]
    if cell_of.is_marked_year(row[column]):
        return any(map(is_number, row[:column] + rest))
    return is_calendar_year(row[column]) or not rest or not all(map(is_word, rest))


def _turned(grid: Grid, at: int) -> Layout:
    """Each row is a series, named by the cells before the first year."""
    layout = Layout.empty(grid)
    (top, heading), body = grid.rows[at], grid.rows[at + 1 :]
    if heading[0] != "" and is_calendar_year(heading[0]):
        heading = ["", *heading]
    if grid.separator == SPACES:  # which also cuts notes into cells
        body = [(line, row) for line, row in body if len(row) >= len(heading) or not _is_prose(row)]
    records = [row for _, row in _records(body) if any(map(is_number, row[1:]))]
    if records and all(
        len(row) == len(heading) + 1 and is_number(row[0]) and is_word(row[1]) for row in records
    ):
        heading = ["", *heading]  # R writes none over its row numbers
    start = next(position for position, cell in enumerate(heading) if is_calendar_year(cell))
    series = [(line, row) for line, row in _records(body) if not all(map(_is_text, row[start:]))]
    if not series or len(series) > COLUMNS:
        raise InputError(Note("table.series_count", file=grid.name, count=len(series)))
    kept = {top, *(line for line, _ in series)}
    _note_skipped(layout, [line for line, _ in grid.rows if line not in kept])
    series = _square(grid, heading, series, layout)
    years = _year_positions(layout, heading, [row for _, row in series], start)
    _add(layout, "year", [heading[position] for position in years], [top] * len(years))
    above: list[Cell] = []
    for line, row in series:
        labels = row[:start]
        # A label merged down several rows is written in the first.
        blank = next((position for position, cell in enumerate(labels) if cell != ""), 0)
        above = labels if is_summary(labels[blank]) else [*above[:blank], *labels[blank:]]
        names = [label(cell) for cell in above if cell != ""]
        if len(names) > 1 and heading[0] == "" and is_number(row[0]):
            names = names[1:]  # R's row numbers
        short = " ".join(names[blank:] if blank else names)
        cells = [row[position] for position in years]
        name = _add(layout, " ".join(names) or f"row {line}", cells, [line] * len(years))
        layout.headings[name] = Heading(name, (*names, short))
    layout.assumptions.append(Note("table.years_across", file=grid.name))
    return layout


def _year_positions(layout: Layout, heading: list[Cell], rows: list[list[Cell]], start: int) -> list[int]:
    """The columns that hold a year's figures or might. The rest are totals, or have no numbers, as flags."""
    years, flags, summaries = [], [], []
    for position in range(start, len(rows[0])):
        cells = [row[position] for row in rows]
        if is_summary(heading[position]):
            summaries.append(heading[position])
        elif is_calendar_year(heading[position]) or any(re.search("[0-9]", label(cell)) for cell in cells):
            years.append(position)
        else:
            flags += [
                Note("table.flag", year=label(heading[years[-1]]), flag=cell)
                for cell in cells
                if not is_missing(cell)
            ]
    if summaries:
        layout.assumptions.append(Note("table.summaries_skipped", file=layout.name, columns=summaries[:20]))
    if flags := list(dict.fromkeys(flags)):
        layout.assumptions.append(Note("table.flags_skipped", file=layout.name, flags=flags))
    return years


def _is_text(cell: Cell) -> bool:
    return cell == "" or not (is_number(cell) or is_missing(cell))
