"""A logbook's records, as the columns that its study names. Each distinct cell is read once."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.readers.table import cells, dates
from assess.readers.table.layout import Layout
from assess.readers.table.table import CODES, Table, read_table
from assess.stock.operating import Array
from assess.study.faults import Fault
from assess.study.logbooks import Logbook
from assess.study.names import YEAR, bare, plain, words

DATE = ("date", "fishing_date", "start_date", "fecha", "datum", "datetime", "time")
MIXING = ("species", "species_code", "taxon", "espece", "especie", "unit", "units", "unite", "unidad")
SEASONS = ("fishing_year", "fishyear", "season")
MONTH = ("month", "mois", "mes")
ROLES = {
    "term": Note("logbook.a_term"),
    "catch": Note("logbook.the_catch"),
    "effort": Note("logbook.the_effort"),
}


@dataclass(frozen=True)
class Entries:
    """`records` has `row`, `year`, `month`, `catch`, `effort` and whether a row is a `duplicate`.

    `terms` has each column that the model uses, as numbers or as categories. A missing value is NaN.
    """

    name: str
    records: pd.DataFrame
    terms: pd.DataFrame
    assumptions: list[Note]
    checksum: str


class _Columns:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.lines = np.array(table.layout.lines[table.key])

    def distinct(self, column: str) -> tuple[NDArray[np.intp], Table]:
        """Each row's position among the column's distinct cells, and a table of those at their first rows."""
        layout = self.table.layout
        places, typed = pd.factorize(np.array(layout.columns[column], object))
        first = np.unique(places, return_index=True)[1]
        lines = self.lines[first].tolist()
        few = Layout(
            layout.name, column, {column: list(typed)}, {column: lines}, layout.separator, [], layout.faults
        )
        table = Table(few, self.table.options, "")
        table.problems = self.table.problems
        return places, table

    def numbers(self, column: str, *, signed: bool) -> Array:
        places, table = self.distinct(column)
        values = table.numbers(column)
        self.table.assumptions += [note for note in table.assumptions if note.code != "table.blanked"]
        coded = np.isin(np.abs(values), CODES)
        # 999 is a code if it stands clear of the rest, and -999 if none of them is near it.
        others = np.abs(values[~coded]) if signed else values[~coded]
        faults = {"logbook.negative": (values < 0) & (not signed)}
        faults["logbook.far_from_rest"] = coded & (np.abs(values) > 3 * np.nanmax(others, initial=0))
        if signed and not (values[~coded] < 0).any():
            faults["logbook.lone_negative"] = coded & (values < 0)
        for position in np.flatnonzero(np.any(list(faults.values()), axis=0))[:20]:
            table.refuse_value(int(position), column, next(code for code in faults if faults[code][position]))
        return values[places]

    def parsed(self, column: str, parse: Callable[[cells.Cell], float]) -> Array:
        """What `parse` makes of each cell that is not missing. Its Fault is a problem with that cell."""
        places, table = self.distinct(column)
        values = np.full(len(table), np.nan)
        for position, text in enumerate(table.text(column)):
            try:
                values[position] = parse(table.layout.columns[column][position]) if text else np.nan
            except Fault as fault:
                table.report(position, column, fault)
                if fault.key == "dates":  # that key settles them all
                    break
        return values[places]

    def levels(self, column: str) -> pd.Categorical:
        """Codes stay text, so 007 is not 7.

        Spellings that differ only in capitals or a last .0 are one level.
        """
        places, table = self.distinct(column)
        texts = [re.sub(r"^([0-9]+)[.,]0+$", r"\1", text) for text in table.text(column)]
        for at, cell in enumerate(table.layout.columns[column]):  # a device or a bait may well be "none"
            texts[at] = "none" if str(cell).casefold() == "none" else texts[at]
        spelt: dict[str, str] = {}
        merged = [spelt.setdefault(text.casefold(), text) or None for text in texts]
        if count := sum(bool(a) and a != b for a, b in zip(texts, merged, strict=True)):
            self.table.say("logbook.spellings_joined", count=count, column=column)
        order = sorted(filter(None, set(merged)), key=lambda x: re.sub("[0-9]+", lambda n: n[0].zfill(12), x))
        return pd.Categorical.from_codes(pd.Categorical(merged, order).codes[places], order)


def read_logbook(name: str, keys: Logbook, folder: Path) -> Entries:
    """Raises InputError with every cell that cannot be read."""
    keys = keys.under(f"logbooks.{name}")
    dated = (keys.year_column,) if keys.year_column else (*DATE[:-1], *YEAR)
    table = read_table(folder / keys.file, keys, name=keys.file, key=dated, size=limits.LOGBOOK)
    if len(table) > limits.RECORDS:
        raise InputError(
            Note("logbook.too_many_records", file=table.name, count=len(table), limit=limits.RECORDS)
        )
    columns, terms = _Columns(table), {}
    year, month = _years(columns, keys)
    grouping = [
        *keys.factors,
        *keys.random,
        *keys.random_by_year,
        keys.area,
        keys.core.column if keys.core else None,
    ]
    for term in dict.fromkeys(filter(None, grouping)):
        if plain(term) in ("month", "quarter") and np.isfinite(month).any() and not table.matches(term):
            parts = month if plain(term) == "month" else (month + 2) // 3
            terms[term] = pd.Categorical(parts).rename_categories(lambda part: f"{part:g}")
        elif column := _require(table, term, "term"):
            terms[term] = columns.levels(column)
    for term in (*keys.covariates, *keys.smooth):
        if column := _require(table, term, "term"):
            terms[term] = columns.numbers(column, signed=True)
    amounts = {"catch": np.ones(len(table)), "effort": np.ones(len(table))}
    for role, given in {"catch": keys.catch, "effort": keys.effort}.items():
        if given and (column := _require(table, given, role)):
            amounts[role] = columns.numbers(column, signed=False)
    for column in table.columns:
        used = column in table.ignored or any(column in table.matches(name) for name in terms)
        if bare(column) in MIXING and not used and len(set(table.layout.columns[column])) > 1:
            table.complain("logbook.mixed_catches", key="ignore", column=column)
    table.finish()
    whole = pd.DataFrame(
        {name: pd.factorize(np.array(x, object))[0] for name, x in table.layout.columns.items()}
    )
    records = pd.DataFrame(
        {"row": columns.lines, "year": year, "month": month, **amounts, "duplicate": whole.duplicated()}
    )
    return Entries(table.name, records, pd.DataFrame(terms, records.index), table.assumptions, table.checksum)


def _require(table: Table, name: str, role: str) -> str | None:
    if (column := table.find(name)) is None:
        table.complain(
            "logbook.no_column", column=name, role=ROLES[role], hint=suggest(name, table.columns[:50])
        )
    elif column == table.key and role == "term" and bare(column) in YEAR:
        table.complain("logbook.year_as_term", column=column)
    return column


def _years(columns: _Columns, keys: Logbook) -> tuple[Array, Array]:
    """Each record's year or season, and its month, which is NaN where the table gives none."""
    table, shifted = columns.table, keys.season_start > 1

    def holds_years(column: str) -> bool:
        return any(map(cells.is_calendar_year, table.layout.columns[column][:50]))

    key, dated = table.key, bare(table.key) in DATE or not holds_years(table.key)
    if not (keys.year_column or shifted):  # a year that the table states counts for more than the date's
        stated = [x for x in table.columns if bare(x) in YEAR and holds_years(x)]
        key = next((x for x in stated if bare(x) in SEASONS), stated[0] if stated and dated else key)
    month = np.full(len(table), np.nan)
    if dated:
        start = _dates(columns, keys)
        year, month = np.floor(start + 1e-9), np.floor((start + 1e-9) % 1 * 12) + 1
        rivals = [x for x in table.columns if {"date", "fecha"} & set(words(x)) and x not in table.ignored]
        if rivals and key == table.key and not keys.year_column:
            table.complain("logbook.rival_dates", key="year_column", column=key, rival=rivals[0])
    elif column := next((x for x in table.columns if bare(x) in MONTH), None):
        if shifted or any(plain(name) == "quarter" for name in keys.factors):
            month = columns.parsed(column, _month)
    elif shifted:
        table.complain("logbook.no_months", key="season_start")
    if key != table.key or not dated:
        year = columns.parsed(key, lambda cell: _year(cell, keys))
    if not shifted:
        table.say("logbook.year_from", column=key)
        return year, month
    if bare(key) in SEASONS:
        table.complain("logbook.seasons_column", key="season_start", column=key)
    table.say("logbook.moved_to_seasons", key="season_start", column=key, month=keys.season_start)
    return year + (keys.season == "end") - np.where(np.isnan(month), np.nan, month < keys.season_start), month


def _dates(columns: _Columns, keys: Logbook) -> Array:
    """As decimal years. A year of two digits is the latest that is not to come."""
    table, now = columns.table, date.today().year
    order = keys.dates or dates.day_order(set(table.layout.columns[table.key]))

    def start(cell: cells.Cell) -> float:
        if short := re.fullmatch(r"([0-9]{1,2}[ ./-](\w+)[ ./-])([0-9]{2})( .*)?", cells.label(cell)):
            if short[2].isdecimal() and not keys.dates:
                raise Fault("logbook.short_year", key="dates")
            cell = f"{short[1]}{now - (now - int(short[3])) % 100}"
        return dates.time_of(cell, order).start

    return columns.parsed(table.key, start)


def _year(cell: cells.Cell, keys: Logbook) -> int:
    if not 1500 <= (year := cells.year(cell, keys.season)) < 2200:
        raise Fault("logbook.not_a_year")
    if keys.season_start > 1 and "/" in str(cell):
        raise Fault("logbook.season_already")
    return year


def _month(cell: cells.Cell) -> int:
    text = cells.label(cell)
    if (month := int(text) if text.isdecimal() else dates.month_number(text)) not in range(1, 13):
        raise Fault("logbook.not_a_month")
    return int(month or 0)
