"""Which columns date a logbook's records, and each record's year and month."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from assess.readers.logbook import hints
from assess.readers.logbook.hints import DATE, SEASONS
from assess.readers.logbook.rows import Rows
from assess.readers.table import cells, dates
from assess.readers.table.calendar import MOSTLY, Calendar, share_of_times
from assess.stock.operating import Array
from assess.study.faults import Fault
from assess.study.logbooks import Logbook
from assess.study.names import YEAR, bare, plain, words

JUDGED = 300  # distinct cells of a column
MOST_SLIPS = 10  # dates that are refused one by one
SAME_DATE = 0.99  # of the records, in which two columns of dates must agree to the month for either to do


@dataclass(frozen=True)
class TimeColumns:
    """The columns of years, of dates and of months that are read. `others` hold dates too."""

    year: str | None
    date: str | None
    month: str | None
    others: list[str]

    @property
    def read(self) -> list[str]:
        """Those that are there."""
        return list(filter(None, (self.year, self.date, self.month)))


def time_columns(rows: Rows, keys: Logbook) -> TimeColumns:
    """A year that the table states counts for more than the date's, unless the study says otherwise."""
    table, key = rows.table, rows.table.key
    amounts = {
        x
        for name in (keys.catch, keys.effort, *keys.covariates, *keys.smooth)
        if name
        for x in table.matches(name)
    }
    free = [
        name for name in rows.columns if name not in amounts and (name == key or name not in table.ignored)
    ]
    headed = [name for name in free if bare(name) in YEAR or name == key]
    years = [name for name in headed if _holds_years(rows, name)]
    dated = [name for name in free if name not in years and _holds_dates(rows, name, headed=name == key)]
    if not (keys.year_column or years or dated):  # as where "season" names spring and autumn
        years = [name for name in free if set(YEAR[:11]) & set(words(name)) and _holds_years(rows, name)]
    if key not in (*years, *dated) and (keys.year_column or keys.date_format or not (years or dated)):
        dated.insert(0, key)  # whose cells are then refused, unless date_format reads them
    dated.sort(key=lambda name: (name != key, bare(name) not in DATE))
    year = next((name for name in years if bare(name) in SEASONS), next(iter(years), None))
    if keys.year_column or keys.season_start > 1:
        year = (key if key in years else None) if keys.year_column else None if dated else year
    month = next((name for name in rows.columns if hints.parts_in_year(name) == 12), None)
    return TimeColumns(year, next(iter(dated), None), month, dated[1:])


def _holds_years(rows: Rows, name: str) -> bool:
    typed = [cell for cell in rows.columns[name].cells[:JUDGED] if not cells.is_missing(cell)]
    return (
        2 * sum(map(cells.is_calendar_year, typed)) > len(typed)
        and Calendar.of(typed).parts == 12
        and share_of_times(typed) < 0.1
    )


def _holds_dates(rows: Rows, name: str, *, headed: bool) -> bool:
    """Numbers may pass for dates, so they need a heading that says so."""
    typed = rows.columns[name].cells[:JUDGED]
    headed |= bool({*DATE, "data"} & set(words(name)))
    return (headed or not any(map(cells.is_number, typed))) and share_of_times(typed) >= (
        0.5 if headed else MOSTLY
    )


def rough_times(rows: Rows, columns: TimeColumns, keys: Logbook) -> Array:
    """Each row's year or decimal year where that can be read, with nothing said of the rest."""
    if columns.year:
        return rows.parsed(columns.year, lambda cell: cells.year(cell, "start"), strict=False)
    return _dates(rows, columns.date or rows.table.key, keys, strict=False)


def years_and_months(rows: Rows, columns: TimeColumns, keys: Logbook) -> tuple[Array, Array]:
    """Each record's year or season, and its month, which is NaN where the table gives none."""
    table, shifted = rows.table, keys.season_start > 1
    derived = any(plain(term) in ("month", "quarter") and not table.matches(term) for term in keys.groupings)
    year = month = np.full(len(rows), np.nan)
    if columns.date and not (columns.year and columns.month):
        needed = shifted or derived or not columns.year
        start = _dates(rows, columns.date, keys, strict=needed)
        year, month = np.floor(start), np.floor(start % 1 * 12) + 1
        if not (columns.year or keys.year_column):
            _refuse_rivals(rows, columns, keys, start)
    elif columns.month and (shifted or derived):
        month = rows.parsed(columns.month, _month)
    elif shifted:
        table.complain("logbook.no_months", key="season_start")
    if columns.year:
        year = rows.parsed(columns.year, lambda cell: _year(cell, keys))
    source = columns.year or columns.date or table.key
    if not shifted:
        table.say("logbook.year_from", column=source)
        return year, month
    if bare(source) in SEASONS:
        table.complain("logbook.seasons_column", key="season_start", column=source)
    table.say("logbook.moved_to_seasons", key="season_start", column=source, month=keys.season_start)
    return year + (keys.season == "end") - np.where(np.isnan(month), np.nan, month < keys.season_start), month


def _dates(rows: Rows, column: str, keys: Logbook, *, strict: bool) -> Array:
    """As decimal years, each just inside its month."""
    calendar, table = Calendar.of(rows.columns[column].cells, keys.dates), rows.table
    if keys.date_format:
        return rows.parsed(column, partial(_formatted, keys.date_format), strict=strict)
    for code, values in calendar.said.items() if strict else ():
        table.say(code, key="dates", column=column, **values)
    before = len(table.problems)
    start = rows.parsed(column, lambda cell: _moment(calendar.time(cell)), strict=strict)
    if len(table.problems) > before + MOST_SLIPS:  # then the form is unknown, and one example says all
        first = table.problems[before].values
        del table.problems[before:]
        table.complain("logbook.unknown_dates", key="date_format", place=first["place"], row=first["row"])
    return start


def _moment(when: dates.Time) -> float:
    """Just after the start, or for a week its Thursday, which decides its year."""
    return when.start + (when.span / 2 if when.span < 1 / 40 else 1e-9)


def _formatted(form: str, cell: cells.Cell) -> float:
    """The time in a cell of this form. A number may have lost a zero from its front."""
    text = cells.label(cell)
    if "%V" in form and "%u" not in form:
        form, text = f"{form} %u", f"{text} 4"  # a week is in the year of its Thursday
    for written in (text, f"0{text}")[
        :: -1 if text.isdecimal() and len(text) % 2 and "%j" not in form else 1
    ]:
        with suppress(ValueError, re.error):
            return dates.date(*time.strptime(written, form)[:3]).start + 1e-9
    raise Fault("logbook.other_format")


def _refuse_rivals(rows: Rows, columns: TimeColumns, keys: Logbook, start: Array) -> None:
    """A date of landing or of entry may stand beside that of the fishing."""
    for rival in columns.others:
        if bare(columns.date) in DATE and not {"date", "fecha"} & set(words(rival)):
            continue
        agree = np.floor(12 * _dates(rows, rival, keys, strict=False)) == np.floor(12 * start)
        if agree.mean() < SAME_DATE:
            rows.table.complain(
                "logbook.rival_dates",
                key="year_column",
                column=columns.date,
                rival=rival,
                row=rows.lines[agree.argmin()],
            )
            return


def _year(cell: cells.Cell, keys: Logbook) -> int:
    if not 1500 <= (year := cells.year(cell, keys.season)) < 2200:
        raise Fault("logbook.not_a_year")
    if keys.season_start > 1 and "/" in str(cell):
        raise Fault("logbook.season_already")
    return year


def _month(cell: cells.Cell) -> int:
    month, parts = dates.part_in(cells.label(cell)) or (0, None)
    if month not in range(1, 13) or parts not in (None, 12):
        raise Fault("logbook.not_a_month")
    return month
