"""The one way in for every table.

    table = read_table(path, study.data, name=study.data.file)
    frame = table.by_year(["ssb", "recruits"])
    table.refuse(frame["ssb"] <= 0, "ssb", "is not above zero. Correct it.")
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
from assess.notes import quote, spans
from assess.readers.provenance import Notice
from assess.readers.table import cells, reshape
from assess.readers.table.cells import Cell, label
from assess.readers.table.grid import frame_grid, read_bytes, text_grid
from assess.readers.table.layout import Layout, find_layout
from assess.readers.table.side_by_side import own_years
from assess.readers.table.workbook import is_workbook, sheet_grids
from assess.stock.operating import Array
from assess.study import names
from assess.study.data import Reading

SHOWN_PROBLEMS = 40
CODES = [10.0**digits - 1 for digits in range(2, 10)]


def read_table(
    source: Path | str | pd.DataFrame,
    options: Reading | None = None,
    *,
    name: str | None = None,
    key: str | tuple[str, ...] = "year",
    all_stocks: bool = False,
    size: limits.Size | None = None,
) -> "Table":
    """Read text, xlsx or a DataFrame. Messages call it `name`; `options` is usually `study.data`.

    `key` names the column that identifies a row. A table by year comes back with one row for each year,
    whether the file has years down, years across, or one row for each year and series or age. A tuple
    holds the names that a column of times may have. A file with a larger `size` is not cached.
    """
    options = options or Reading()
    by_year = key == "year"
    keys = (names.plain(key),) if isinstance(key, str) else tuple(map(names.plain, key))
    if by_year:
        keys = (names.plain(options.year_column),) if options.year_column else names.YEAR
    if isinstance(source, pd.DataFrame):
        name = name or "the DataFrame"
        grid = frame_grid(source, name)
        layout, checksum = find_layout(grid, keys, by_year), sha256(repr(grid.rows).encode()).hexdigest()
    else:
        name = name or str(source)
        raw, parse = (
            read_bytes(Path(source), name, size and size.bytes),
            _parse.__wrapped__ if size else _parse,
        )
        layout, checksum = parse(
            raw, name, options.sheet, options.encoding, keys, by_year, size and size.cells
        )
    if by_year and not all_stocks:
        layout = _without_rows(layout, options.ignore_rows.get(_file(layout), []))
        layout = reshape.widen(reshape.one_stock(layout, options.stock), options)
    elif isinstance(key, tuple):
        layout = reshape.one_stock(
            _without_rows(layout, options.ignore_rows.get(_file(layout), [])), options.stock
        )
    return Table(layout, options, checksum, dated=by_year and not all_stocks)


def _file(layout: Layout) -> str:
    """The table's name in data.ignore_rows: its file's, and its sheet's if the workbook has several."""
    while layout.whole:
        layout = layout.whole
    return layout.name.replace(', sheet "', " ").removesuffix('"')


def _without_rows(layout: Layout, lines: list[int]) -> Layout:
    """The table less the rows that the study sets aside. Where years run across, such a row is a series."""
    if not lines:
        return layout
    gone = set(lines)
    kept = {
        column: [at for at, line in enumerate(own) if line not in gone]
        for column, own in layout.lines.items()
    }
    if not kept[layout.key]:
        raise InputError(f"{layout.name}: data.ignore_rows leaves no years. Name fewer rows.")
    said = Notice(f"{layout.name}: the study sets aside row {spans(gone)}.")
    return replace(
        layout,
        columns={column: [layout.columns[column][at] for at in own] for column, own in kept.items() if own},
        lines={column: [layout.lines[column][at] for at in own] for column, own in kept.items() if own},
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
    sheet: str | None,
    encoding: str | None,
    keys: tuple[str, ...],
    by_year: bool,
    most: int | None,
) -> tuple[Layout, str]:
    checksum = sha256(raw).hexdigest()
    if not is_workbook(raw, name):
        if sheet is not None:
            raise InputError(f"{name}: is text, so it has no sheet {quote(sheet)}. Remove that key.")
        return find_layout(text_grid(raw, name, encoding, most), keys, by_year), checksum
    found = {}
    problems: list[str] = []
    for title, grid in sheet_grids(raw, name, sheet).items():
        try:
            found[title] = find_layout(grid, keys, by_year)
        except InputError as error:
            problems += error.problems
    if len(found) > 1:
        raise InputError(
            f"{name}: has tables on the sheets {', '.join(map(quote, found))}. Choose one with data.sheet."
        )
    if not found:
        raise InputError(*problems or [f"{name}: has no sheets. Save it again as xlsx or CSV."])
    (layout,) = found.values()
    if problems:
        layout.assumptions.append(
            Notice(f"{layout.name} was read, as the only sheet that holds such a table.")
        )
    return layout, checksum


class Table:
    """A table's columns by name. Problems gather until `finish`, so that the user sees them all at once."""

    def __init__(self, layout: Layout, options: Reading, checksum: str, *, dated: bool = False) -> None:
        self.layout, self.options, self.checksum = layout, options, checksum
        self.name, self.key = layout.name, layout.key
        self.ignored = {column for name in options.ignore or [] for column in self.matches(name)}
        self.own_years, doubts = own_years(layout, self.ignored) if dated else ({}, [])
        self.columns = [c for c in layout.columns if c not in (layout.key, self.own_years.get(c))]  # as typed
        self.timing: dict[str, float] = {}  # the part of the year gone, by column of years that gives it
        self.assumptions = list(layout.assumptions)
        self.problems = [f"{self.name}, row {line}: {fault}" for line, fault in layout.faults.items()]
        self.problems += [f"{self.name}: {doubt}" for doubt in doubts]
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
            found = [name] if name in self.layout.columns else self.matches(name)
            if len(found) > 1 or self.layout.repeated.intersection(found):
                self.complain(
                    f"more than one column could be {quote(name)}: {', '.join(map(quote, found))}. "
                    "Give each its own name, and write that in full."
                )
            if found:
                return found[0]
        return None

    def matches(self, name: str) -> list[str]:
        """The columns that a name could mean, by their own names or else by any row of their headings."""
        if found := names.matches(name, self.layout.columns):
            return found
        headings = {c: h.parts for c, h in self.layout.headings.items() if c in self.layout.columns}
        found = [c for c, parts in headings.items() if names.matches(name, [*parts, " ".join(parts)])]
        # A heading over several columns means their total, if one of them is that.
        totals = [column for column in found if names.bare(headings[column][-1]) in ("total", "totals")]
        return totals if len(found) > 1 and len(totals) == 1 else found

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
            self.complain(f"has no column {quote(name)}. {suggest(name, self.columns[:50])}")
        return column

    def text(self, name: str) -> list[str]:
        """A column in the file's order, with "" where a value is missing."""
        return ["" if cells.is_missing(cell) else label(cell) for cell in self._cells(name)[1]]

    def numbers(self, name: str) -> Array:
        """A column in the file's order, with NaN where a value is missing."""
        column, typed = self._cells(name)
        values = np.full(len(typed), np.nan)
        mark, doubt = self._decimal_mark(column, typed)
        for position, cell in enumerate(typed):
            try:
                if doubt and cells.is_ambiguous(cell):
                    low, high = sorted(cells.number(cell, either) for either in ".,")
                    raise ValueError(
                        f'could mean {low:g} or {high:g}. Under [data], write decimal = "." or decimal = "," '
                        "to say which is the decimal mark."
                    )
                values[position] = cells.number(cell, mark)
            except ValueError as error:
                self.complain_at(position, column, str(error))
        self._refuse_codes(column, values)
        return values

    def _refuse_codes(self, column: str, values: Array) -> None:
        """9999 among small numbers stands for a missing value."""
        coded = np.isin(values, CODES)
        if coded.any() and 0 < 20 * np.nanmax(values[~coded], initial=0) < values[coded].min():
            first = int(coded.argmax())
            self.complain_at(
                first, column, f"is far above the rest. {self.if_missing(column, values[first])}"
            )

    def if_no_data(self, line: int) -> str:
        """The sentence that says how to set this row aside."""
        file = _file(self.layout)
        rows = sorted([*self.options.ignore_rows.get(file, []), line])
        return (
            f"If it is no data, write ignore_rows = {{ {names.listed([file])[1:-1]} = {rows} }} under [data]."
        )

    def if_missing(self, column: str, value: float) -> str:
        """The sentence that says how to have this value read as missing."""
        key = names.listed([column])[1:-1]
        return f"If it stands for no value, write missing = {{ {key} = [{value:.15g}] }} under [data]."

    def by_year(self, columns: Iterable[str] | None = None, *, gaps: bool = False) -> pd.DataFrame:
        """The numbers in these columns, or in all, indexed by ascending year and under the names asked for.

        A year with no row between the first and the last is a problem, unless `gaps` allows it.
        """
        wanted = {name: self.find(name) or name for name in (self.columns if columns is None else columns)}
        own = {name: self.positions(column) for name, column in wanted.items()}
        years = sorted(set().union(*own.values()) if own else self.positions())
        if not gaps:
            self.refuse_gaps(years)
        series = {
            name: pd.Series(self.numbers(name)[list(rows.values())], list(rows)) for name, rows in own.items()
        }
        return pd.DataFrame(series, index=pd.Index(years, name="year", dtype=int), dtype=float)

    def years_of(self, column: str | None) -> str:
        """The heading of the column that holds this column's years."""
        return self.own_years.get(column or "", self.key)

    def positions(self, column: str | None = None) -> dict[int, int]:
        """Each year of a column, or of the table, ascending, with its position in the file's order."""
        key = self.years_of(column)
        if key not in self._positions:
            self._positions[key] = self._read_years(key)
            self._refuse_parts_of_years()
        return self._positions[key]

    def _read_years(self, key: str) -> dict[int, int]:
        found: dict[int, int] = {}
        lines, typed = self.layout.lines[key], self.layout.columns[key]
        dated = (
            [c for c in self.columns if self.years_of(c) == key and np.isfinite(self.figures(c)).any()]
            if self.own_years
            else []
        )
        parts = []
        for position, cell in enumerate(typed):
            if (
                self.own_years
                and cells.is_missing(cell)
                and all(np.isnan(self.figures(c)[position]) for c in dated)
            ):
                continue
            if key != self.key and (time := cells.decimal_year(cell)) is not None:
                cell = float(int(time))
                parts.append(time - cell)
            try:
                year = cells.year(cell, self.options.season)
                if (first := found.setdefault(year, position)) != position:
                    raise ValueError(
                        f"gives the year {year} again, after row {lines[first]}. Keep one row for each "
                        "year, adding up any parts of a year."
                    )
            except ValueError as error:
                aside = f" {self.if_no_data(lines[position])}"
                self.complain_at(
                    position, key, str(error) + aside * ("not a year" in str(error) and lines[0] != lines[-1])
                )
        if len(found) > limits.YEARS:
            raise InputError(
                f"{self.name}: its {len(found):,} years pass the limit of {limits.YEARS:,}. Keep fewer."
            )
        if any(parts):
            self.timing[key] = float(np.mean(parts))
        if marked := [cell for cell in typed if cells.is_marked_year(cell)]:
            shown = ", ".join(
                f"{quote(cell)} as {cells.year(cell, self.options.season or 'start')}" for cell in marked[:10]
            )
            self.assumptions.append(
                Notice(
                    f"{self.name}: marked years were read like the rest: {shown}. Check that each is a whole "
                    "year."
                )
            )
        if key != self.key:
            shown = ", ".join(map(quote, dated[:20]))
            self.assumptions.append(Notice(f"{self.name}: the years of {shown} are those in {quote(key)}."))
        return dict(sorted(found.items()))

    def refuse_gaps(self, years: Iterable[int]) -> None:
        """Record a problem if any year between the first and the last of these is absent."""
        have = set(years)
        if have and (absent := set(range(min(have), max(have))) - have):
            self.complain(f"has no row for {spans(absent)}. Give every year a row, or correct the years.")

    def refuse(self, wrong: pd.Series, name: str, text: str) -> None:
        """Record a problem in column `name` for each year in which `wrong` is true.

        In the message, `text` follows the value as it was typed.
        """
        if column := self.find(name):
            for year in wrong.index[wrong.to_numpy(dtype=bool)]:
                self.complain_at(self.positions(column)[year], column, text)

    def complain(self, text: str) -> None:
        """Record a problem with the table as a whole."""
        self.problems.append(f"{self.name}: {text}")

    def complain_at(self, position: int, column: str, text: str) -> None:
        """Record a problem with one cell, naming its row, its column and its value as typed.

        `position` counts the table's rows from 0. A row that is already reported as faulty is not reported
        again.
        """
        line = self.layout.lines[column][position]
        if line in self.layout.faults:
            return
        place = f"{self.name}, row {line}"
        if column != (key := self.years_of(column)):
            place += f" ({quote(self.layout.columns[key][position])[1:-1]})"
        typed = quote(self.layout.columns[column][position])
        self.problems.append(f"{place}, column {quote(column)}: {typed} {text}")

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
            problems[SHOWN_PROBLEMS:] = [f"{self.name}: {more:,} more problems are not shown."]
        if problems:
            raise InputError(*problems)

    def _cells(self, name: str) -> tuple[str, list[Cell]]:
        if (column := self.require(name)) is None:
            return name, [""] * len(self)
        self._used.add(column)
        typed = self._blanked(column)
        if count := sum(new != old for new, old in zip(typed, self.layout.columns[column], strict=True)):
            self.assumptions.append(
                Notice(f"{self.name}: data.missing blanks {count} of the values in {quote(column)}.")
            )
        return column, typed

    def _blanked(self, column: str) -> list[Cell]:
        """The column's cells, blank where they hold a value that the study says is missing."""
        codes, typed = self.options.missing, self.layout.columns[column]
        if isinstance(codes, dict):
            codes = [code for name, own in codes.items() if column in self.matches(name) for code in own]
        if not codes:
            return typed
        mark = self.options.decimal or ("," if self.layout.decimal_marks == {","} else ".")
        return ["" if cell in codes or _or(np.nan, cell, mark) in codes else cell for cell in typed]

    def _refuse_parts_of_years(self) -> None:
        for column in self.columns:
            if names.plain(column) in names.PART_OF_YEAR:
                parts = self.layout.columns[column]
                if len(set(parts)) > 1 and not any(map(cells.is_calendar_year, parts)):
                    self.complain_at(
                        next(at for at, part in enumerate(parts) if part != parts[0]),
                        column,
                        "shows that rows cover different parts of a year. An annual table has one "
                        "row for each year, and no such column.",
                    )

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
                self.assumptions.append(
                    Notice(
                        f"{self.name}: the point in {quote(unclear[0])}, column {quote(column)}, was read as "
                        "a "
                        'decimal point. If it marks thousands, write decimal = "," under [data].'
                    )
                )
            return mark, doubt
        # 1,234 among values near 1.2 is more likely a slip of the finger than a thousand.
        if len(shown) != 1 or 0 < 100 * largest < min(abs(_or(0.0, cell, mark)) for cell in grouped):
            return mark, True
        self.assumptions.append(
            f"{self.name}: {quote(grouped[0])} in column {quote(column)} was read as "
            f'{_or(0.0, grouped[0], mark):g}, since the file uses "{mark}" for decimals.'
        )
        return mark, False


def _or(otherwise: float, cell: Cell, mark: str) -> float:
    try:
        return otherwise if cells.is_missing(cell) else cells.number(cell, mark)
    except ValueError:
        return otherwise
