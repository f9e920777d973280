"""A logbook's records, as the columns that its study names. Each distinct cell is read once."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import quote
from assess.readers.provenance import Notice
from assess.readers.table import cells, dates
from assess.readers.table.layout import Layout
from assess.readers.table.table import CODES, Table, read_table
from assess.stock.operating import Array
from assess.study.logbooks import Logbook
from assess.study.names import YEAR, bare, listed, plain, words

DATE = ("date", "fishing_date", "start_date", "fecha", "datum", "datetime", "time")
MIXING = ("species", "species_code", "taxon", "espece", "especie", "unit", "units", "unite", "unidad")
SEASONS = ("fishing_year", "fishyear", "season")
MONTH = ("month", "mois", "mes")


@dataclass(frozen=True)
class Entries:
    """`records` has `row`, `year`, `month`, `catch`, `effort` and whether a row is a `duplicate`.

    `terms` has each column that the model uses, as numbers or as categories. A missing value is NaN.
    """

    name: str
    records: pd.DataFrame
    terms: pd.DataFrame
    assumptions: list[str]
    checksum: str


class _Columns:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.lines = np.array(table.layout.lines[table.key])

    def distinct(self, column: str) -> tuple[Any, Table]:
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
        self.table.assumptions += [text for text in table.assumptions if "data.missing" not in text]
        coded = np.isin(np.abs(values), CODES)
        # 999 is a code if it stands clear of the rest, and -999 if none of them is near it.
        others = np.abs(values[~coded]) if signed else values[~coded]
        faults = {"is negative.": (values < 0) & (not signed)}
        faults["is far from the rest."] = coded & (np.abs(values) > 3 * np.nanmax(others, initial=0))
        if signed and not (values[~coded] < 0).any():
            faults["is the one negative value."] = coded & (values < 0)
        for position in np.flatnonzero(np.any(list(faults.values()), axis=0))[:20]:
            why = next(text for text, wrong in faults.items() if wrong[position])
            table.complain_at(int(position), column, f"{why} {table.if_missing(column, values[position])}")
        return values[places]

    def parsed(self, column: str, parse: Callable[[Any], Any]) -> Array:
        """What `parse` makes of each cell that is not missing. Its ValueError is a problem with that cell."""
        places, table = self.distinct(column)
        values = np.full(len(table), np.nan)
        for position, text in enumerate(table.text(column)):
            try:
                values[position] = parse(table.layout.columns[column][position]) if text else np.nan
            except ValueError as error:
                table.complain_at(position, column, str(error))
                if "dates =" in str(error):  # one key settles them all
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
            self.table.assumptions.append(
                f"{table.name}: {count} spellings in {quote(column)} differ only in capitals, and were "
                "joined."
            )
        order = sorted(filter(None, set(merged)), key=lambda x: re.sub("[0-9]+", lambda n: n[0].zfill(12), x))
        return pd.Categorical.from_codes(pd.Categorical(merged, order).codes[places], order)


def read_logbook(name: str, keys: Logbook, folder: Path) -> Entries:
    """Raises InputError with every cell that cannot be read."""
    try:
        return _read(keys, folder)
    except InputError as error:  # the table's remedies are written for [data]
        own = (text.replace("[data]", f"[logbooks.{name}]") for text in error.problems)
        raise InputError(
            *(re.sub(r"(?<= )data\.(?=[a-z_]{5})", f"logbooks.{name}.", text) for text in own)
        ) from None


def _read(keys: Logbook, folder: Path) -> Entries:
    dated = (keys.year_column,) if keys.year_column else (*DATE[:-1], *YEAR)
    table = read_table(folder / keys.file, keys, name=keys.file, key=dated, size=limits.LOGBOOK)
    if len(table) > limits.RECORDS:
        raise InputError(
            f"{table.name}: its {len(table):,} records pass the limit of {limits.RECORDS:,}. Add them up by "
            "trip."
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
    for name in dict.fromkeys(filter(None, grouping)):
        if plain(name) in ("month", "quarter") and np.isfinite(month).any() and not table.matches(name):
            parts = month if plain(name) == "month" else (month + 2) // 3
            terms[name] = pd.Categorical(parts).rename_categories(lambda part: f"{part:g}")
        elif column := _require(table, name, "a term"):
            terms[name] = columns.levels(column)
    for name in (*keys.covariates, *keys.smooth):
        if column := _require(table, name, "a term"):
            terms[name] = columns.numbers(column, signed=True)
    amounts = {"catch": np.ones(len(table)), "effort": np.ones(len(table))}
    for role, given in {"catch": keys.catch, "effort": keys.effort}.items():
        if given and (column := _require(table, given, f"the {role}")):
            amounts[role] = columns.numbers(column, signed=False)
    for column in table.columns:
        used = column in table.ignored or any(column in table.matches(name) for name in terms)
        if bare(column) in MIXING and not used and len(set(table.layout.columns[column])) > 1:
            table.complain(
                f"{quote(column)} changes from row to row, so the catches may not be alike. Keep the rows of "
                f"one, make it a factor, or write ignore = {listed([column])} under [data]."
            )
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
        table.complain(f"has no column {quote(name)} for {role}. {suggest(name, table.columns[:50])}")
    elif column == table.key and role == "a term" and bare(column) in YEAR:
        table.complain(
            f"{quote(column)} is always in the model, since it is the index. Take it out of the terms."
        )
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
            table.complain(
                f"both {quote(key)} and {quote(rivals[0])} are dates. Name that of the fishing in "
                "year_column."
            )
    elif column := next((x for x in table.columns if bare(x) in MONTH), None):
        if shifted or any(plain(name) == "quarter" for name in keys.factors):
            month = columns.parsed(column, _month)
    elif shifted:
        table.complain("season_start needs a column of dates or of months. Add one, or remove the key.")
    if key != table.key or not dated:
        year = columns.parsed(key, lambda cell: _year(cell, keys))
    if not shifted:
        table.assumptions.append(f"{table.name}: each record's year is that of {quote(key)}.")
        return year, month
    if bare(key) in SEASONS:
        table.complain(f"{quote(key)} holds seasons already. Remove season_start.")
    said = (
        f"{quote(key)} was read by the calendar, and moved to seasons that start in month {keys.season_start}"
    )
    table.assumptions.append(
        Notice(f"{table.name}: {said}. If it holds seasons already, remove season_start.")
    )
    return year + (keys.season == "end") - np.where(np.isnan(month), np.nan, month < keys.season_start), month


def _dates(columns: _Columns, keys: Logbook) -> Array:
    """As decimal years. A year of two digits is the latest that is not to come."""
    table, now = columns.table, date.today().year
    order = keys.dates or dates.day_order(set(table.layout.columns[table.key]))

    def start(cell: cells.Cell) -> float:
        if short := re.fullmatch(r"([0-9]{1,2}[ ./-](\w+)[ ./-])([0-9]{2})( .*)?", cells.label(cell)):
            if short[2].isdecimal() and not keys.dates:
                raise ValueError(
                    'has a year of two digits. Write dates = "day-first" or "month-first" under [data].'
                )
            cell = f"{short[1]}{now - (now - int(short[3])) % 100}"
        return dates.time_of(cell, order).start

    return columns.parsed(table.key, start)


def _year(cell: cells.Cell, keys: Logbook) -> int:
    if not 1500 <= (year := cells.year(cell, keys.season)) < 2200:
        raise ValueError("is not a whole year, such as 1998. Correct it.")
    if keys.season_start > 1 and "/" in str(cell):
        raise ValueError("is a season already. Remove season_start.")
    return year


def _month(cell: cells.Cell) -> int:
    text = cells.label(cell)
    if (month := int(text) if text.isdecimal() else dates.month_number(text)) not in range(1, 13):
        raise ValueError("is no month. Write 1 to 12, or its name.")
    return int(month or 0)
