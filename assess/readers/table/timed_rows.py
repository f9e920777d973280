"""A table whose rows are times within the year, with a column for each series."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.table import cells, dates
from assess.readers.table.heading import Heading
from assess.readers.table.layout import COLUMNS, Layout
from assess.readers.table.reshape import VALUE, changes_of_unit
from assess.readers.table.table import Table, read_table
from assess.stock.operating import Array
from assess.study.data import Reading
from assess.study.faults import Fault
from assess.study.names import SERIES, YEAR, bare

KEYS = ("time", "date", "start", "start_date", "fecha", "datum", "datetime", *YEAR, "month", "quarter")
PARTS = {"half": 2, "semester": 2, "semestre": 2, "quarter": 4, "qtr": 4, "trimestre": 4}
PARTS |= dict.fromkeys(("month", "mois", "mes"), 12)
DURATION, END = ("duration", "dt", "dtc", "duree"), ("end", "end_date")
FACTOR = ("sd_factor", "stdevfac")
ROUNDING = 0.008  # of a year; a time this close to the start of a month means that


@dataclass(frozen=True)
class Timed:
    """Each row's `start`, and its `span` where the table gives one. Some columns have `other_starts`."""

    table: Table
    start: Array
    span: Array
    other_starts: dict[str, Array] = field(default_factory=dict)

    def times(self, column: str) -> tuple[Array, Array]:
        """The start and span of each row of this column."""
        if column in self.other_starts:
            return self.other_starts[column], np.full_like(self.span, np.nan)
        return self.start, self.span

    def rows(self, column: str) -> pd.DataFrame:
        """The rows that have a value in this column, by position, with their `time` and `duration`."""
        start, span = self.times(column)
        rows = pd.DataFrame({"time": start, "duration": span, "value": self.table.numbers(column)})
        for position in rows.index[rows["time"].isna() & rows["value"].notna()]:
            self.table.complain_at(position, column, "table.no_time")
        return rows.dropna(subset=["time", "value"]).sort_values("time", kind="stable")


def to_months(values: Array) -> Array:
    """Times or durations, with those that are a whole number of months but for rounding made exact."""
    months = np.round(values * 12) / 12
    return np.where(np.abs(values - months) < ROUNDING, months, values)


def open_table(source: Path | pd.DataFrame, options: Reading, name: str | None) -> Table:
    """The table, with its column of times as its key."""
    return read_table(source, options, name=name, key=(options.year_column,) if options.year_column else KEYS)


def _column(table: Table, spellings: tuple[str, ...]) -> str | None:
    return next((x for x in table.columns if bare(x) in spellings and x not in table.ignored), None)


def _series_column(table: Table) -> str | None:
    if table.options.series_column:
        return table.find(table.options.series_column)  # a table of indices beside a long one may be wide
    named = _column(table, SERIES)
    if not named or np.isfinite(table.figures(named)).any():
        return None
    names = {cell for cell in table.layout.columns[named] if not cells.is_missing(cell)}
    return named if _column(table, VALUE) or len(names) > 1 else None


def is_timed(table: Table, *, any_part: bool = False) -> bool:
    """Whether the table has times within the year, or durations, and so is not one of whole years.

    With `any_part`, a column of months or quarters counts even if it never changes.
    """
    columns = [table.key, *(_other_times(table) if any_part else [])]
    typed = [cell for x in columns for cell in table.layout.columns[x] if not cells.is_calendar_year(cell)]
    within = 0
    for cell in [cell for cell in typed if cell != ""][:200]:
        try:
            within += bool(dates.time_of(cell, "day-first"))
        except ValueError:
            within += bool(dates.day_order([cell]))
    part = _column(table, tuple(PARTS))
    parted = part is not None and (any_part or len(set(table.layout.columns[part])) > 1)
    # One stray cell among whole years is more likely a slip, which the yearly reader reports.
    return within > 1 or parted or bool(_column(table, DURATION) and _series_column(table))


def _other_times(table: Table) -> list[str]:
    """Further columns of times, such as SPiCT's timeI beside its timeC."""
    named = [
        x
        for x in table.columns
        if re.match("time|date|year", bare(x)) or bare(x).endswith(("_time", "_date", "_year"))
    ]
    return [x for x in named if bare(x) not in (*END, *KEYS) or bare(x) in ("timei", "timee")]


def _stem(column: str) -> str:
    return re.sub("time|date|year|obs|_", "", bare(column))


def timed(table: Table) -> Timed:
    """Read each row's time, and give each series of a long table a column. Raises InputError on a fault."""
    start, span = _times(table, table.key)
    if part := _column(table, tuple(PARTS)):
        _add_parts(table, part, start, span)
    if column := _column(table, DURATION):
        given = table.numbers(column)
        for position in map(int, np.flatnonzero(given < 0)):
            table.complain_at(position, column, "table.negative_duration")
        span = np.where(np.isnan(given), span, np.where(given > 0.05, to_months(given), given))
    elif column := _column(table, END):
        ends, named = _times(table, column)
        span = to_months(ends + np.nan_to_num(named) - start)
        for position in map(int, np.flatnonzero(span < 0)):
            table.complain_at(position, column, "table.ends_before_start")
    other_starts: dict[str, Array] = {}
    others = _other_times(table)
    for column in others:
        if not (served := [x for x in table.unused() if x not in others and _stem(x) == _stem(column)]):
            table.complain("table.unpaired_times", column=column)
        other_starts |= dict.fromkeys(served, _times(table, column)[0])
    table.finish()
    if by := _series_column(table):
        return _widened(table, by, start, span)
    kept = {name: x for name, x in table.layout.columns.items() if name in (table.key, *table.unused())}
    layout = replace(table.layout, columns=kept, assumptions=table.assumptions, whole=table.layout)
    return Timed(Table(layout, table.options, table.checksum), start, span, other_starts)


def _times(table: Table, column: str) -> tuple[Array, Array]:
    typed = table.layout.columns[column]
    table.text(column)
    order, times = table.options.dates or dates.day_order(typed), np.full((2, len(typed)), np.nan)
    for position, cell in enumerate(typed):
        try:
            if not cells.is_missing(cell):
                time = dates.time_of(cell, order)
                times[:, position] = time.start, time.span
        except Fault as fault:
            table.report(position, column, fault, may_skip=True)
            if fault.key == "dates":  # that key settles them all
                break
    return times[0], times[1]


def _add_parts(table: Table, column: str, start: Array, span: Array) -> None:
    """A column of quarters or months beside one of years. A blank in it means the whole year."""
    if (start % 1 > 0).any():
        table.text(column)  # the times say it already
        return
    parts, day = PARTS[bare(column)], _column(table, ("day", "jour", "dia"))
    days = table.numbers(day) if day and parts == 12 else np.full(len(start), np.nan)
    seasons = bare(table.key) in ("fishing_year", "fishyear", "season")
    for position, text in enumerate(table.text(column)):
        digits = text.lstrip("QqHhSsTtMm").removesuffix(".0")
        number = int(digits) if digits.isdecimal() else dates.month_number(text) if parts == 12 else None
        try:
            if np.isnan(start[position]) or not text:
                span[position] = 1.0
                continue
            time = dates.part(int(start[position]), number or 0, parts)
            if np.isfinite(days[position]):
                time = dates.date(int(start[position]), number or 0, int(days[position]))
            start[position], span[position] = time.start, time.span
        except Fault as fault:
            table.report(position, column, fault)
    # Months that run 7 to 12 and then 1 to 6 under one year belong to two calendar years.
    backwards = pd.Series(np.diff(start) < 0)[np.diff(np.floor(start)) == 0]
    turns = backwards.groupby(np.floor(start)[1:][backwards.index]).agg(["sum", "size"])
    wrapped = ((turns["sum"] == 1) & (turns["size"] > 2)).mean() > 0.5 and not _series_column(table)
    if wrapped or seasons or "/" in str(table.layout.columns[table.key][0]):
        table.complain("table.fishing_years", year_column=table.key, column=column)


def _widened(table: Table, by: str, start: Array, span: Array) -> Timed:
    layout, names = table.layout, table.text(by)
    measures = [column for column in table.unused() if np.isfinite(table.figures(column)).any()]
    measures = [column for column in measures if column not in table.ignored]
    groups = pd.Series(names).groupby(names, sort=False).indices
    if len(groups) * len(measures) > COLUMNS or len(groups) * len(measures) * len(names) > 4_000_000:
        raise InputError(Note("table.too_many_timed_series", file=table.name))
    source, kept = layout.lines[layout.key], [*layout.assumptions, *table.assumptions]
    wide = Layout(
        layout.name, layout.key, {layout.key: layout.columns[layout.key]}, {}, layout.separator, kept
    )
    for series, rows in groups.items():
        if series == "":
            wide.faults[source[rows[0]]] = Fault("table.blank_series", column=by)
        wide.faults |= changes_of_unit(layout, rows)
        for measure in measures:
            typed = [
                x if name == series else "" for name, x in zip(names, layout.columns[measure], strict=True)
            ]
            title = series if bare(measure) in VALUE or len(measures) == 1 else f"{series} {measure}"
            if title == series or not all(map(cells.is_missing, typed)):
                wide.columns[title], wide.headings[title] = (
                    typed,
                    Heading(title, (title, *[measure] * (title == series))),
                )
    wide = replace(wide, lines=dict.fromkeys(wide.columns, source), whole=layout)
    return Timed(Table(wide, table.options, table.checksum), start, span)
