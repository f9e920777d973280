"""The one way in for every table.

    table = read_table(path, study.data, name=study.data.file)
    frame = table.by_year(["ssb", "recruits"])
    table.refuse(frame["ssb"] <= 0, "ssb", "table.not_above_zero")
    table.finish()  # raises every problem at once

Until `finish` has passed, a value that could not be read is NaN.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.readers.table import cells, reshape
from assess.readers.table.cells import Cell, label
from assess.readers.table.grid import frame_grid, read_bytes, text_grid
from assess.readers.table.layout import KeyTest, Layout, find_layout
from assess.readers.table.side_by_side import year_columns
from assess.readers.table.workbook import is_workbook, sheet_grids
from assess.stock.operating import Array
from assess.study import names
from assess.study.data import Reading
from assess.study.faults import Fault

SHOWN_PROBLEMS = 40
# Runs of nines, such as 99 and 999.9, which often stand for a missing value.
CODES = [float("9" * digits + "." + "9" * places) for digits in range(2, 10) for places in range(4)]


def read_table(
    source: Path | str | pd.DataFrame,
    options: Reading | None = None,
    *,
    name: str | None = None,
    key: str | tuple[str, ...] = "year",
    all_stocks: bool = False,
    are_keys: KeyTest | None = None,
) -> "Table":
    """Read text, a workbook or a DataFrame. Messages call it `name`; `options` is usually `study.data`.

    `key` names the column that identifies a row. A table by year comes back with one row for each year,
    whether the file has years down, years across, or one row for each year and series or age. A tuple
    holds the names that a column of times may have, and `are_keys` may know it by its cells.
    """
    options = options or Reading()
    by_year = key == "year"
    keys = (names.plain(key),) if isinstance(key, str) else tuple(map(names.plain, key))
    if by_year:
        keys = (names.plain(options.year_column),) if options.year_column else names.YEAR
    if isinstance(source, pd.DataFrame):
        name = name or Note("table.data_frame")
        grid = frame_grid(source, name)
        layout, checksum = (
            find_layout(grid, keys, by_year, are_keys),
            sha256(repr(grid.rows).encode()).hexdigest(),
        )
    else:
        name = name or str(source)
        raw = read_bytes(Path(source), name)
        layout, checksum = _parse(
            raw, name, options.section, options.sheet, options.encoding, keys, by_year, are_keys
        )
    dated = by_year and not all_stocks
    if dated or isinstance(key, tuple):
        layout = without_rows(layout, options.ignore_rows.get(_file(layout), []), options.section)
        layout = reshape.one_stock(layout, options.stock, options.section)
    return Table(reshape.widen(layout, options) if dated else layout, options, checksum, dated=dated)


def rival_sheets(error: InputError) -> list[str]:
    """The sheets that each hold a table, if that is why a workbook was refused."""
    return [
        x for note in error.problems if note.code == "table.several_sheets" for x in note.values["sheets"]
    ]


def _file(layout: Layout) -> str:
    """The table's name in data.ignore_rows: its file's, and its sheet's if the workbook has several."""
    while layout.whole:
        layout = layout.whole
    return layout.alias or layout.name


def without_rows(layout: Layout, lines: list[int], section: str) -> Layout:
    """The table less the rows that the study sets aside. Where years run across, such a row is a series."""
    if not lines:
        return layout
    gone, key = set(lines), f"{section}.ignore_rows"
    kept = {
        column: [at for at, line in enumerate(rows) if line not in gone]
        for column, rows in layout.lines.items()
    }
    if not kept[layout.key]:
        raise InputError(Note("table.all_rows_ignored", key=key, file=layout.name))
    said = Note("table.rows_ignored", key=key, file=layout.name, rows=sorted(gone))
    return replace(
        layout,
        columns={
            column: [layout.columns[column][at] for at in rows] for column, rows in kept.items() if rows
        },
        lines={column: [layout.lines[column][at] for at in rows] for column, rows in kept.items() if rows},
        faults={line: fault for line, fault in layout.faults.items() if line not in gone},
        aside={line: row for line, row in layout.aside.items() if line not in gone},
        assumptions=[*layout.assumptions, said],
        groups={},
    )


# Keyed by content, so a file of many stocks is parsed once and an edited file is never stale.
@lru_cache(maxsize=4)
def _parse(
    raw: bytes,
    name: str,
    section: str,
    sheet: str | None,
    encoding: str | None,
    keys: tuple[str, ...],
    by_year: bool,
    are_keys: KeyTest | None,
) -> tuple[Layout, str]:
    checksum = sha256(raw).hexdigest()
    if not is_workbook(raw):
        if sheet is not None:
            raise InputError(Note("table.text_has_no_sheet", key=f"{section}.sheet", file=name, sheet=sheet))
        return find_layout(text_grid(raw, name, encoding, None, section), keys, by_year, are_keys), checksum
    by_sheet = {}
    problems: list[Note] = []
    for title, grid in sheet_grids(raw, name, sheet).items():
        try:
            by_sheet[title] = find_layout(grid, keys, by_year, are_keys)
        except InputError as error:
            problems += error.problems
    if len(by_sheet) > 1:
        raise InputError(Note("table.several_sheets", key=section + ".sheet", file=name, sheets=by_sheet))
    if not by_sheet:
        raise InputError(*problems or [Note("table.no_sheets", file=name)])
    (layout,) = by_sheet.values()
    if problems:
        layout.assumptions.append(Note("table.only_sheet", file=layout.name))
    return layout, checksum


class Table:
    """A table's columns by name. Problems gather until `finish`, so that the user sees them all at once."""

    def __init__(self, layout: Layout, options: Reading, checksum: str, *, dated: bool = False) -> None:
        self.layout, self.options, self.checksum = layout, options, checksum
        self.name, self.key = layout.name, layout.key
        self.ignored = {column for name in options.ignore or [] for column in self.matches(name)}
        self.other_years, doubts = year_columns(layout, self.ignored) if dated else ({}, [])
        self.columns = [
            c for c in layout.columns if c not in (layout.key, self.other_years.get(c))
        ]  # as typed
        self.timing: dict[str, float] = {}  # the part of the year gone, by column of years that gives it
        self.assumptions = list(layout.assumptions)
        self.problems = [fault.note(self.row(line), options.section) for line, fault in layout.faults.items()]
        self.problems += doubts
        self._used: set[str] = set()
        self._positions: dict[str, dict[int, int]] = {}
        self._figures: dict[str, Array] = {}

    def __len__(self) -> int:
        return len(self.layout.columns[self.key])

    def find(self, *spellings: str) -> str | None:
        """The heading of the column that matches the first of these names to match any, or None.

        Capitals, accents and units are ignored. A name that fits several columns is recorded as a problem.
        """
        for name in spellings:
            columns = [name] if name in self.layout.columns else self.matches(name)
            if len(columns) > 1 or self.layout.repeated.intersection(columns):
                self.complain("table.rival_columns", name=name, columns=columns)
            if columns:
                return columns[0]
        return None

    def matches(self, name: str) -> list[str]:
        """The columns that a name could mean, by their own names or else by any row of their headings."""
        if columns := names.matches(name, self.layout.columns):
            return columns
        headings = {c: h.parts for c, h in self.layout.headings.items() if c in self.layout.columns}
        columns = [c for c, parts in headings.items() if names.matches(name, [*parts, " ".join(parts)])]
        # A heading over several columns means their total, if one of them is that.
        totals = [column for column in columns if names.bare(headings[column][-1]) in ("total", "totals")]
        return totals if len(columns) > 1 and len(totals) == 1 else columns

    def described(self, column: str) -> list[str]:
        """What the heading says of a column beyond its name, from top to bottom."""
        heading = self.layout.headings.get(column)
        return [part for part in heading.parts if part and part not in column] if heading else []

    def figures(self, column: str) -> Array:
        """A column's numbers as far as they can be read, as evidence of what it holds. It stays unused."""
        if column not in self._figures:
            said = len(self.assumptions)
            typed = self._blanked(column)
            mark, _ = self._decimal_mark(column, typed)
            del self.assumptions[said:]
            self._figures[column] = np.array([_or(np.nan, cell, mark) for cell in typed])
        return self._figures[column]

    def require(self, name: str) -> str | None:
        """The heading of the column with this name. If there is none, record a problem and return None."""
        if (column := self.find(name)) is None:
            self.complain("table.no_column", column=name, hint=suggest(name, self.columns[:50]))
        return column

    def text(self, name: str) -> list[str]:
        """A column in the file's order, with "" where a value is missing."""
        return ["" if cells.is_missing(cell) else label(cell) for cell in self._cells(name)[1]]

    def numbers(self, name: str, *, judged: bool = True) -> Array:
        """A column in the file's order, with NaN where a value is missing. If `judged`, a code is refused."""
        column, typed = self._cells(name)
        values = np.full(len(typed), np.nan)
        mark, doubt = self._decimal_mark(column, typed)
        for position, cell in enumerate(typed):
            try:
                if doubt and cells.is_ambiguous(cell):
                    low, high = sorted(cells.number(cell, either) for either in ".,")
                    raise Fault("table.ambiguous_number", key="decimal", low=low, high=high)
                values[position] = cells.number(cell, mark)
            except Fault as fault:
                self.report(position, column, fault)
        if judged:
            self._refuse_codes(column, values)
        return values

    def _refuse_codes(self, column: str, values: Array) -> None:
        """9999 among small numbers stands for a missing value, and so does a nearer 999 that recurs."""
        coded = np.isin(values, CODES)
        largest = np.nanmax(values[~coded], initial=0)
        for code in np.unique(values[coded]):
            if 0 < (3 if code >= 999 and (values == code).sum() > 1 else 20) * largest < code:
                self.refuse_value(int((values == code).argmax()), column, "table.far_above")
                return

    def row(self, line: int) -> Note:
        """What messages call a row of the file."""
        return Note("table.row", file=self.name, row=line)

    def if_no_data(self, line: int) -> Note:
        """The sentence that says how to set this row aside."""
        file = _file(self.layout)
        rows = sorted([*self.options.ignore_rows.get(file, []), line])
        return Note("table.if_no_data", file=file, rows=rows, section=self.options.section)

    def by_year(self, columns: Iterable[str] | None = None, *, gaps: bool = False) -> pd.DataFrame:
        """The numbers in these columns, or in all, indexed by ascending year and under the names asked for.

        A year with no row between the first and the last is a problem, unless `gaps` allows it.
        """
        wanted = {name: self.find(name) or name for name in (self.columns if columns is None else columns)}
        positions = {name: self.positions(column) for name, column in wanted.items()}
        years = sorted(set().union(*positions.values()) if positions else self.positions())
        if not gaps:
            self.refuse_gaps(years)
        series = {
            name: pd.Series(self.numbers(name)[list(rows.values())], list(rows))
            for name, rows in positions.items()
        }
        return pd.DataFrame(series, index=pd.Index(years, name="year", dtype=int), dtype=float)

    def by_position(self, values: pd.Series, column: str) -> pd.Series:
        """Those of a column's values by year that are known, by their positions in the file's order."""
        return values.dropna().rename(self.positions(column))

    def years_of(self, column: str | None) -> str:
        """The heading of the column that holds this column's years."""
        return self.other_years.get(column or "", self.key)

    def positions(self, column: str | None = None) -> dict[int, int]:
        """Each year of a column, or of the table, ascending, with its position in the file's order."""
        key = self.years_of(column)
        if key not in self._positions:
            self._positions[key] = self._read_years(key)
            self._refuse_parts_of_years()
        return self._positions[key]

    def _read_years(self, key: str) -> dict[int, int]:
        positions: dict[int, int] = {}
        lines, typed = self.layout.lines[key], self.layout.columns[key]
        served = [c for c in self.columns if self.years_of(c) == key] if self.other_years else []
        dated = [column for column in served if np.isfinite(self.figures(column)).any()]
        parts = []
        for position, cell in enumerate(typed):
            unused = self.other_years and cells.is_missing(cell)
            if unused and all(np.isnan(self.figures(column)[position]) for column in dated):
                continue
            if key != self.key and (time := cells.decimal_year(cell)) is not None:
                cell = float(int(time))
                parts.append(time - cell)
            try:
                year = cells.year(cell, self.options.season)
            except Fault as fault:
                self.report(position, key, fault, may_skip=lines[0] != lines[-1])
                continue
            if (first := positions.setdefault(year, position)) != position:
                self.complain_at(position, key, "table.year_twice", year=year, earlier=lines[first])
        if len(positions) > limits.YEARS:
            raise InputError(
                Note("table.too_many_years", file=self.name, count=len(positions), limit=limits.YEARS)
            )
        if any(parts):
            self.timing[key] = float(np.mean(parts))
        if marked := [cell for cell in typed if cells.is_marked_year(cell)][:10]:
            season = self.options.season or "start"
            years = [Note("table.marked_year", typed=cell, year=cells.year(cell, season)) for cell in marked]
            self.say("table.marked_years", years=years)
        if key != self.key:
            self.say("table.years_beside", columns=dated[:20], year_column=key)
        return dict(sorted(positions.items()))

    def refuse_gaps(self, years: Iterable[int]) -> None:
        """Record a problem if any year between the first and the last of these is absent."""
        have = set(years)
        if have and (absent := set(range(min(have), max(have))) - have):
            self.complain("table.missing_years", years=sorted(absent))

    def say(self, code: str, /, **values: object) -> None:
        """Record something that was assumed in reading the table."""
        self.assumptions.append(self._note(code, values))

    def complain(self, code: str, /, **values: object) -> None:
        """Record a problem with the table as a whole."""
        self.problems.append(self._note(code, values))

    def _note(self, code: str, values: dict[str, object]) -> Note:
        """A note that names this table. A key with no dot is one of the section that names the table."""
        section, key = self.options.section, str(values.pop("key", None) or "")
        key = f"{section}.{key}" if key and "." not in key else key
        return Note(code, key=key or None, file=self.name, section=section, **values)

    def complain_at(self, position: int, column: str, code: str, /, **values: object) -> None:
        """Record a problem with one cell, naming its row, its column and its value as typed.

        `position` counts the table's rows from 0. A row that is already reported as faulty is not reported
        again.
        """
        line, typed = self.layout.lines[column][position], self.layout.columns[column][position]
        if line in self.layout.faults:
            return
        row = self.row(line)
        if column != (key := self.years_of(column)):
            row = Note("table.dated_row", row=row, year=self.layout.columns[key][position])
        place = Note("table.cell", row=row, column=column, typed=typed)
        self.complain(code, place=place, row=line, column=column, typed=typed, **values)

    def report(self, position: int, column: str, fault: Fault, *, may_skip: bool = False) -> None:
        """Record why a cell could not be read. With `may_skip`, one with no date at all may be set aside."""
        values = dict(fault.values)
        if may_skip and fault.code in ("table.not_a_year", "table.not_a_time"):
            values["remedy"] = self.if_no_data(self.layout.lines[column][position])
        self.complain_at(position, column, fault.code, key=fault.key, **values)

    def refuse_value(self, position: int, column: str, code: str) -> None:
        """Record that a cell's number is impossible, and say how to have it read as missing."""
        value, section = self.figures(column)[position], self.options.section
        remedy = Note("table.if_missing", column=column, value=value, section=section)
        self.complain_at(position, column, code, key="missing", remedy=remedy)

    def refuse(self, wrong: pd.Series, name: str, code: str) -> None:
        """Record a problem in column `name` for each year in which `wrong` is true."""
        if column := self.find(name):
            for year in wrong.index[wrong.to_numpy(dtype=bool)]:
                self.complain_at(self.positions(column)[year], column, code)

    def unit(self, name: str) -> str | None:
        """The unit of weight in a column's heading, or in a row under it."""
        column = self.find(name) or ""
        heading = self.layout.headings.get(column)
        return next(filter(None, map(names.unit, [column, *(heading.parts[::-1] if heading else ())])), None)

    def unused(self) -> list[str]:
        """The columns that nothing has read."""
        return [column for column in self.columns if column not in self._used]

    def finish(self, *others: "Table") -> None:
        """Raise InputError with the problems of this table and the others, if there are any."""
        problems = list(dict.fromkeys(text for table in (self, *others) for text in table.problems))
        if len(problems) > SHOWN_PROBLEMS:
            more = len(problems) - SHOWN_PROBLEMS
            problems[SHOWN_PROBLEMS:] = [Note("table.more_problems", file=self.name, count=more)]
        if problems:
            raise InputError(*problems)

    def _cells(self, name: str) -> tuple[str, list[Cell]]:
        if (column := self.require(name)) is None:
            return name, [""] * len(self)
        self._used.add(column)
        typed = self._blanked(column)
        if count := sum(new != old for new, old in zip(typed, self.layout.columns[column], strict=True)):
            self.say("table.blanked", key="missing", count=count, column=column)
        return column, typed

    def missing_in(self, column: str) -> list[Cell]:
        """The values that the study says stand for none in this column."""
        if isinstance(codes := self.options.missing, dict):
            return [code for name, listed in codes.items() if column in self.matches(name) for code in listed]
        return codes

    def _blanked(self, column: str) -> list[Cell]:
        """The column's cells, blank where they hold one of those."""
        codes, typed = self.missing_in(column), self.layout.columns[column]
        if not codes:
            return typed
        mark = self.options.decimal or ("," if self.layout.decimal_marks == {","} else ".")
        return ["" if cell in codes or _or(np.nan, cell, mark) in codes else cell for cell in typed]

    def _refuse_parts_of_years(self) -> None:
        repeated = len(set(self.layout.columns[self.key])) <= len(self) / 2
        for column in self.columns:
            parts = self.layout.columns[column]
            counting = repeated and {label(cell) for cell in parts} in (set("12"), set("1234"))
            headed = names.plain(column) in names.PART_OF_YEAR and not any(map(cells.is_calendar_year, parts))
            if (counting or (headed and column not in self.ignored)) and len(set(parts)) > 1:
                first, before = (
                    next(at for at, part in enumerate(parts) if part != parts[0]),
                    len(self.problems),
                )
                self.complain_at(first, column, "table.parts_of_years", key="part_column")
                # It is the cause of the rest, so it comes first.
                self.problems[:] = self.problems[before:] + self.problems[:before]

    def _decimal_mark(self, column: str, typed: list[Cell]) -> tuple[str, bool]:
        """The column's decimal mark, and whether values like 1,234 stay in doubt."""
        if self.options.decimal:
            return self.options.decimal, False
        shown = cells.shown_marks(typed)
        if len(shown) == 2:
            proofs = [cells.marks(cell) for cell in typed]
            return max(".,", key=proofs.count), True
        unclear = [str(cell) for cell in typed if cells.is_ambiguous(cell)]
        if unclear and not shown:
            shown = self.layout.decimal_marks
        mark = "," if shown == {","} else "."
        if not unclear:
            return mark, False
        clear = [abs(_or(0.0, cell, mark)) for cell in typed if not cells.is_ambiguous(cell)]
        largest = max(clear, default=0.0)
        grouped = [cell for cell in unclear if mark not in cell]
        if not grouped:
            # 987 beside 1.234 may be hundreds beside thousands, unless the column shows its decimals.
            hundreds = largest >= 100 and all(abs(_or(0.0, cell, mark)) < largest / 30 for cell in unclear)
            unproved = len(shown) != 1 and (hundreds or len(shown) == 2 or self.layout.separator == ";")
            doubt = unproved or (hundreds and mark == "," and not cells.shown_marks(typed))
            if not shown and not doubt:
                self.say("table.point_as_decimal", key="decimal", typed=unclear[0], column=column)
            return mark, doubt
        # 1,234 among values near 1.2 is more likely a slip of the finger than a thousand.
        if len(shown) != 1 or 0 < 100 * largest < min(abs(_or(0.0, cell, mark)) for cell in grouped):
            return mark, True
        self.say(
            "table.thousands", typed=grouped[0], column=column, value=_or(0.0, grouped[0], mark), mark=mark
        )
        return mark, False


def _or(otherwise: float, cell: Cell, mark: str) -> float:
    try:
        return otherwise if cells.is_missing(cell) else cells.number(cell, mark)
    except ValueError:
        return otherwise
