"""A table whose rows are times within the year, with a column for each series."""

import re
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.table import cells, dates
from assess.readers.table.calendar import MOSTLY, STATED_PARTS, Calendar, share_of_times
from assess.readers.table.dates import HEADED_PARTS
from assess.readers.table.heading import Heading
from assess.readers.table.layout import COLUMNS, Layout
from assess.readers.table.reshape import VALUE, changes_of_unit
from assess.readers.table.table import Table, read_table
from assess.stock.operating import Array
from assess.study.data import Reading
from assess.study.faults import Fault
from assess.study.names import SERIES, YEAR, bare, words

KEYS = ("time", "date", "start", "start_date", "fecha", "datum", "datetime", *YEAR, "month", "quarter")
SEASON = {"season", "seas", "saison", "temporada", "estacion", "estacao", "period", "periode", "periodo", "q"}
DURATION, END = (
    ("duration", "dt", "dtc", "duree"),
    ("end", "end_date", "to", "fin", "fim", "date_fin", "fecha_fin", "data_fim"),
)
FACTOR = ("sd_factor", "stdevfac")
MONTHS_OF_QUARTERS = ({1, 4, 7, 10}, {2, 5, 8, 11}, {3, 6, 9, 12})
ROUNDING = 0.008  # of a year; a time this close to the start of a month means that


@dataclass(frozen=True)
class Timed:
    """Each row's `start`, and its `span` where the table gives one. Some columns have `other_starts`."""

    table: Table
    start: Array
    span: Array
    other_starts: dict[str, Array] = field(default_factory=dict)
    stated_spans: bool = False  # by a column of durations or ends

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


def in_months(times: Array) -> Array:
    """The same for times that keep to the months. A week that starts near a month's start stays as it is."""
    known = times[np.isfinite(times)]
    monthly = np.abs(known - np.round(known * 12) / 12) < ROUNDING
    return to_months(times) if monthly.sum() > len(known) / 2 else times


def open_table(source: Path | pd.DataFrame, options: Reading, name: str | None) -> Table:
    """The table, with its column of times as its key."""
    if options.year_column:
        return read_table(source, options, name=name, key=(options.year_column,))
    return read_table(source, options, name=name, key=KEYS, are_keys=_are_times)


def _are_times(typed: list[cells.Cell]) -> bool:
    """Numbers may pass for times, so they need a heading that says so."""
    return not all(map(cells.is_number, typed)) and share_of_times(typed) >= MOSTLY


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
    within = 0
    for column in (table.key, *(_other_times(table) if any_part else [])):
        typed = [cell for cell in table.layout.columns[column] if not cells.is_missing(cell)]
        shown = typed if len(typed) < 5000 else typed[:: len(typed) // 2500]
        within += round(share_of_times(shown) * len(shown))
    part = _part_column(table)
    parted = part is not None and (any_part or len(set(table.layout.columns[part[0]])) > 1)
    # One stray cell among whole years is more likely a slip, which the yearly reader reports.
    return (
        within > 1
        or parted
        or _has_unread_times(table)
        or bool(_column(table, DURATION) and _series_column(table))
    )


def _has_unread_times(table: Table) -> bool:
    """Whether the key is headed as months or quarters and has no years, so that its form is the fault."""
    typed = table.layout.columns[table.key]
    long = sum(len(cells.label(cell)) > 3 and not cells.is_calendar_year(cell) for cell in typed)
    return bare(table.key) in HEADED_PARTS and long > MOSTLY * len(typed) and len(set(typed)) > 12


def _has_weekly_rows(table: Table, column: str) -> bool:
    """Whether a year has more rows than months, each with a week of its own."""
    pairs = set(zip(*(table.layout.columns[x] for x in (table.key, column)), strict=True))
    return len(pairs) > 12 * len({year for year, _ in pairs})


def _headed_as_parts(table: Table) -> list[str]:
    """The columns that are headed as months, quarters or halves, with the shortest parts first."""
    headed = [x for x in table.columns if bare(x) in HEADED_PARTS and x not in table.ignored]
    years = table.layout.columns[table.key]
    weeks = [x for x in headed if HEADED_PARTS[bare(x)] == dates.WEEKS]
    if weeks != headed or len(set(years)) == len(years):  # a week beside a month or a year may be a survey's
        headed = [x for x in headed if x not in weeks or _has_weekly_rows(table, x)]
    whole = {x: not any(map(cells.is_missing, table.layout.columns[x])) for x in headed}
    return sorted(headed, key=lambda x: -HEADED_PARTS[bare(x)] * whole[x])


def _part_column(table: Table) -> tuple[str, int] | None:
    """The column of quarters, halves or months beside one of years, and how many of those a year has.

    Its heading may say so, or its cells, as Q1 does. Bare numbers under a heading such as "season" count if
    they run from 1 to 2, 4 or 12.
    """
    stated = getattr(table.options, "part_column", None)
    if not stated and (headed_so := _headed_as_parts(table)):
        return headed_so[0], HEADED_PARTS[bare(headed_so[0])]
    if stated and HEADED_PARTS.get(bare(stated)) == dates.WEEKS and (column := table.find(stated)):
        return None if column in table.ignored else (column, dates.WEEKS)
    years = table.layout.columns[table.key]
    for column in table.matches(stated) if stated else table.columns if len(set(years)) < len(years) else []:
        typed = {cell for cell in table.layout.columns[column] if not cells.is_missing(cell)}
        named = [dates.part_in(cells.label(cell)) for cell in typed] if len(typed) < 50 else [None]
        if column in table.ignored or not typed or not all(named):
            continue
        numbers, shown = ({part[at] for part in named if part} - {None} for at in (0, 1))
        headed = stated or (SEASON | set(HEADED_PARTS)).intersection(words(column))
        counts = [count for count in (2, 4, 12) if numbers == set(range(1, count + 1))]
        if table.options.dates in STATED_PARTS and headed:
            return column, STATED_PARTS[table.options.dates]
        if headed and (counts or numbers in MONTHS_OF_QUARTERS):
            return column, next(iter(counts), 12)
        if len(shown) == 1 and (
            headed or not any(re.match("[hkmst][0-9]", str(cell).casefold()) for cell in typed)
        ):
            return column, shown.pop() or 12
    if stated:
        table.complain("table.not_parts", key="part_column", column=stated)
        table.finish()
    return None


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
    start, span, days = _times(table, table.key)
    if part := _part_column(table):
        _add_parts(table, *part, start, span)
    if column := _column(table, DURATION):
        given = table.numbers(column)
        for position in map(int, np.flatnonzero(given < 0)):
            table.complain_at(position, column, "table.negative_duration")
        span = np.where(np.isnan(given), span, np.where(given > 0.05, to_months(given), given))
    elif column := _column(table, END):
        span = _until(table, column, start, days)
        for position in map(int, np.flatnonzero(span < 0)):
            table.complain_at(position, column, "table.ends_before_start")
    stated = bool(_column(table, (*DURATION, *END)))
    other_starts: dict[str, Array] = {}
    others = _other_times(table)
    for column in others:
        if not (served := [x for x in table.unused() if x not in others and _stem(x) == _stem(column)]):
            table.complain("table.unpaired_times", column=column)
        other_starts |= dict.fromkeys(served, _times(table, column)[0])
    table.finish()
    if by := _series_column(table):
        return replace(_widened(table, by, start, span), stated_spans=stated)
    kept = {name: x for name, x in table.layout.columns.items() if name in (table.key, *table.unused())}
    layout = replace(table.layout, columns=kept, assumptions=table.assumptions, whole=table.layout)
    return Timed(Table(layout, table.options, table.checksum), start, span, other_starts, stated)


def _times(table: Table, column: str) -> tuple[Array, Array, Array]:
    """Each row's start, span and day, as `dates.Time` has them."""
    typed = table.layout.columns[column]
    table.text(column)
    calendar, times = Calendar.of(typed, table.options.dates, column), np.full((3, len(typed)), np.nan)
    for position, cell in enumerate(typed):
        try:
            if not cells.is_missing(cell):
                times[:, position] = astuple(calendar.time(cell))
        except Fault as fault:
            table.report(position, column, fault, may_skip=True)
            if fault.key == "dates":  # that key settles them all
                break
    for code, values in calendar.said.items():
        table.say(code, key="dates", column=column, **values)
    return times[0], times[1], times[2]


def _until(table: Table, column: str, start: Array, first_days: Array) -> Array:
    """Durations from a column of ends, which are either each period's last day or the next one's first."""
    ends, spans, days = _times(table, column)
    if np.isin(days + 1, first_days).sum() > np.isin(days, first_days).sum():
        ends = np.array(
            [
                dates.numbered_day(day + 1).start if day > 0 else end
                for day, end in zip(days, ends, strict=True)
            ]
        )
        table.say("table.inclusive_ends", column=column)
    return in_months(ends + np.nan_to_num(spans)) - in_months(start)


def _add_parts(table: Table, column: str, parts: int, start: Array, span: Array) -> None:
    """A column of quarters or months beside one of years. A blank in it means the whole year."""
    if (start % 1 > 0).any():
        table.text(column)  # the times say it already
        return
    if bare(column) not in HEADED_PARTS:
        table.say("table.part_column", column=column, parts=parts)
    day = _column(table, ("day", "jour", "dia"))
    days = table.numbers(day) if day and parts == 12 else np.full(len(start), np.nan)
    seasons = bare(table.key) in ("fishing_year", "fishyear", "season")
    if parts == dates.WEEKS:
        table.say("table.iso_weeks", column=column)
    years, last = start.copy(), 0
    for position, text in enumerate(table.text(column)):
        number, shown = dates.part_in(text) or (0, None)
        number *= shown in (None, parts) or (shown, parts) == (2, 4)  # S3 is a season, and no half
        if np.isnan(start[position]) and 0 < last < number:  # a merged cell has its year in the first row
            start[position] = years[position] = years[position - 1]
        last = number
        try:
            if np.isnan(start[position]) or not text:
                span[position] = 1.0
                continue
            time = dates.part(int(start[position]), number, parts)
            if np.isfinite(days[position]):
                time = dates.date(int(start[position]), number, int(days[position]))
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
