"""A logbook's records, as the columns that its study names. Each distinct cell is read once."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError, suggest
from assess.operating import Array
from assess.readers import cells, times
from assess.readers.layout import Layout
from assess.readers.table import Table, read_table
from assess.study.logbooks import Logbook
from assess.study.names import YEAR, bare, plain, quote

DATE = ("date", "fishing_date", "start_date", "fecha", "datum", "datetime", "time")
MONTH = ("month", "mois", "mes")


@dataclass(frozen=True)
class Entries:
    """`records` has `row`, `year`, `catch`, `effort` and whether a row is a `duplicate` of an earlier one.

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
        table.problems, table.assumptions = self.table.problems, self.table.assumptions
        return places, table

    def numbers(self, column: str, fault: Callable[[Array], Any] | None = None, why: str = "") -> Array:
        places, table = self.distinct(column)
        values = table.numbers(column)
        for position in np.flatnonzero(fault(values))[:20] if fault else ():
            table.complain_at(position, column, f"{why} {table.if_missing(column, values[position])}")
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
        return values[places]

    def levels(self, column: str) -> pd.Categorical:
        """Codes stay text, so 007 is not 7.

        Spellings that differ only in capitals or a last .0 are one level.
        """
        places, table = self.distinct(column)
        texts = [re.sub(r"^([0-9]+)[.,]0+$", r"\1", text) for text in table.text(column)]
        spelt: dict[str, str] = {}
        merged = [spelt.setdefault(text.casefold(), text) or None for text in texts]
        if count := sum(bool(a) and a != b for a, b in zip(texts, merged, strict=True)):
            table.assumptions.append(
                f"{table.name}: {count} spellings in {quote(column)} differ only in capitals, and were "
                "joined."
            )
        order = sorted(filter(None, set(merged)), key=lambda x: re.sub("[0-9]+", lambda n: n[0].zfill(12), x))
        return pd.Categorical.from_codes(pd.Categorical(merged, order).codes[places], order)


def read_logbook(keys: Logbook, folder: Path) -> Entries:
    """Raises InputError with every cell that cannot be read."""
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
        if plain(name) in ("month", "quarter") and month is not None and not table.matches(name):
            parts = month if plain(name) == "month" else (month + 2) // 3
            terms[name] = pd.Categorical(parts).rename_categories(lambda part: f"{part:g}")
        elif column := _require(table, name, "a term"):
            terms[name] = columns.levels(column)
    for name in (*keys.covariates, *keys.smooth):
        if column := _require(table, name, "a term"):
            terms[name] = columns.numbers(column)
    amounts = {"catch": np.ones(len(table)), "effort": np.ones(len(table))}
    for role, given in {"catch": keys.catch, "effort": keys.effort}.items():
        if given and (column := _require(table, given, f"the {role}")):
            amounts[role] = columns.numbers(column, lambda x: x < 0, "is negative.")
    table.finish()
    whole = pd.DataFrame(
        {name: pd.factorize(np.array(x, object))[0] for name, x in table.layout.columns.items()}
    )
    records = pd.DataFrame({"row": columns.lines, "year": year, **amounts, "duplicate": whole.duplicated()})
    return Entries(table.name, records, pd.DataFrame(terms, records.index), table.assumptions, table.checksum)


def _require(table: Table, name: str, role: str) -> str | None:
    if (column := table.find(name)) is None:
        table.complain(f"has no column {quote(name)} for {role}. {suggest(name, table.columns[:50])}")
    elif column == table.key and role == "a term" and bare(column) in YEAR:
        table.complain(
            f"{quote(column)} is always in the model, since it is the index. Take it out of the terms."
        )
    return column


def _years(columns: _Columns, keys: Logbook) -> tuple[Array, Array | None]:
    """Each record's year or season, and its month where the table gives one."""
    table, month = columns.table, None
    key = table.key
    if not keys.year_column and keys.season_start == 1:
        # A fishing year that the table states counts for more than the date's.
        key = next((column for column in table.columns if bare(column) in YEAR[:-5]), key)
        key = next((column for column in table.columns if bare(column) in ("fishing_year", "fishyear")), key)
    if bare(table.key) in DATE or not any(map(cells.is_calendar_year, table.layout.columns[table.key][:50])):
        order = keys.dates or times.day_order(set(table.layout.columns[table.key]))
        start = columns.parsed(table.key, lambda cell: times.time_of(cell, order).start)
        year, month = np.floor(start + 1e-9), np.floor((start + 1e-9) % 1 * 12) + 1
    if month is None or key != table.key:
        year = columns.parsed(key, lambda cell: _year(cell, keys))
        table.assumptions.append(f"{table.name}: each record's year is that in {quote(key)}.")
    if keys.season_start == 1:
        return year, month
    if month is None:
        if (column := next((own for own in table.columns if bare(own) in MONTH), None)) is None:
            table.complain("season_start needs a column of dates or of months. Add one, or remove the key.")
            return year, None
        month = columns.parsed(column, _month)
    return year + (keys.season == "end") - np.where(np.isnan(month), np.nan, month < keys.season_start), month


def _year(cell: cells.Cell, keys: Logbook) -> int:
    if not 1500 <= (year := cells.year(cell, keys.season)) < 2200:
        raise ValueError("is not a whole year, such as 1998. Correct it.")
    if keys.season_start > 1 and "/" in str(cell):
        raise ValueError("is a season already. Remove season_start.")
    return year


def _month(cell: cells.Cell) -> int:
    text = cells.label(cell)
    if (month := int(text) if text.isdecimal() else times.month_number(text)) not in range(1, 13):
        raise ValueError("is no month. Write 1 to 12, or its name.")
    return int(month or 0)
