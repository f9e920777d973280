"""A logbook's rows, held as each column's distinct cells, so that every cell is read once."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess.errors import suggest
from assess.readers.table import cells
from assess.readers.table.cells import Cell
from assess.readers.table.layout import Layout
from assess.readers.table.table import Table
from assess.stock.operating import Array
from assess.study.faults import Fault
from assess.study.names import plain

Codes = NDArray[np.integer]
Mask = NDArray[np.bool_]

SAMPLE = 30_000  # rows, which are enough to judge a column by
_DURATION = re.compile(r"([0-9]{1,4}) ?[:h] ?([0-5][0-9])(?::([0-5][0-9]))?", re.I)


@dataclass(frozen=True)
class Column:
    """Each row's position among the column's distinct `cells`, which are in order of first appearance."""

    codes: Codes
    cells: list[Cell]

    @classmethod
    def of(cls, typed: Sequence[Cell]) -> "Column":
        codes, distinct = pd.factorize(np.array(typed, object))
        return cls(codes.astype(np.int32), list(distinct))

    def at(self, rows: Mask | Codes) -> "Column":
        """Only these rows."""
        codes, used = pd.factorize(self.codes[rows])
        return Column(codes.astype(np.int32), [self.cells[place] for place in used])

    def where(self, test: Callable[[Cell], object]) -> Mask:
        """The rows whose cells pass a test."""
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.codes]

    def holds(self, values: Iterable[Cell]) -> Mask:
        """The rows that have one of these values, whatever its capitals or accents."""
        wanted = {_spelling(value) for value in values}
        return self.where(lambda cell: _spelling(cell) in wanted)

    @property
    def first_rows(self) -> Codes:
        """Where each distinct cell first stands."""
        return np.flatnonzero(np.diff(np.maximum.accumulate(self.codes), prepend=-1))


def _spelling(cell: Cell) -> str:
    text = cells.label(cell)
    return text.removesuffix(".0") if cells.is_number(cell) else plain(text)


def combined(*codes: Codes) -> Codes:
    """One code for each distinct combination of these, in order of first appearance."""
    joint = np.zeros(len(codes[0]), np.int64)
    for more in codes:
        if (int(joint.max(initial=0)) + 1) * (size := int(more.max(initial=0)) + 2) > 2**62:
            joint = pd.factorize(joint)[0]
        joint = joint * size + more + 1
    return np.asarray(pd.factorize(joint)[0])


def coded(values: Array) -> Codes:
    """A code for each distinct number, and one for NaN."""
    return np.asarray(pd.factorize(values, use_na_sentinel=False)[0])


class Rows:
    """`table` has the headings, and gathers the notes and problems. `lines` are the rows' in the file."""

    def __init__(self, table: Table, columns: dict[str, Column], lines: Codes) -> None:
        self.table, self.columns, self.lines = table, columns, lines

    @classmethod
    def of(cls, table: Table) -> "Rows":
        """The table gives up its cells, which would otherwise be held twice."""
        layout = table.layout
        columns = {name: Column.of(typed) for name, typed in layout.columns.items()}
        lines = np.array(layout.lines[table.key])
        table.layout = replace(
            layout, columns={name: [] for name in columns}, lines={}, whole=None, groups={}
        )
        return cls(table, columns, lines)

    def __len__(self) -> int:
        return len(self.lines)

    def at(self, rows: Mask | Codes) -> "Rows":
        """Only these rows."""
        return Rows(
            self.table, {name: column.at(rows) for name, column in self.columns.items()}, self.lines[rows]
        )

    def require(self, name: str, key: str) -> str | None:
        """The column that the study names under this key. If there is none, that is a problem."""
        if (column := self.table.find(name)) is None and name == "?":
            self.table.complain("logbook.to_settle", key=key, columns=list(self.columns)[:50])
        elif column is None:
            self.table.complain(
                "logbook.no_column", key=key, column=name, hint=suggest(name, list(self.columns)[:50])
            )
        return column

    def distinct(self, name: str) -> Table:
        """A table of the column's distinct cells at their first rows, whose problems are the logbook's."""
        layout, column = self.table.layout, self.columns[name]
        lines = self.lines[column.first_rows].tolist()
        few = Layout(
            layout.name, name, {name: column.cells}, {name: lines}, layout.separator, [], layout.faults
        )
        table = Table(few, self.table.options, "")
        table.problems = self.table.problems
        return table

    def figures(self, name: str) -> Array:
        """A column's numbers as far as they can be read quickly, as evidence of what it holds."""
        column = self.columns[name]
        if any(
            isinstance(cell, str) and "," in cell and cells.is_number(cell) for cell in column.cells[:2000]
        ):
            return self.distinct(name).figures(name)[column.codes]
        values = pd.to_numeric(np.array(column.cells, object), errors="coerce").astype(float)
        return np.asarray(np.where(np.abs(values) < 1e30, values, nan)[column.codes])

    def numbers(self, name: str, *, durations: bool = False) -> tuple[Array, Table]:
        """The number in each distinct cell, and their table. With `durations`, 2:30 is two and a half."""
        table = self.distinct(name)
        if durations and any(
            clocked := [_DURATION.fullmatch(str(cell)) for cell in self.columns[name].cells]
        ):
            table.layout.columns[name] = [
                int(match[1]) + int(match[2]) / 60 + int(match[3] or 0) / 3600 if match else cell
                for match, cell in zip(clocked, self.columns[name].cells, strict=True)
            ]
            self.table.say("logbook.hours_and_minutes", column=name)
        values = table.numbers(name, judged=False)
        self.table.assumptions += [note for note in table.assumptions if note.code != "table.blanked"]
        return values, table

    def parsed(self, name: str, parse: Callable[[Cell], float], *, strict: bool = True) -> Array:
        """What `parse` makes of each cell that is not missing. If `strict`, its Fault is a problem."""
        table = self.distinct(name)
        values = np.full(len(table), nan)
        for position, text in enumerate(table.text(name)):
            try:
                values[position] = parse(table.layout.columns[name][position]) if text else nan
            except Fault as fault:
                if strict:
                    table.report(position, name, fault, may_skip=True)
                if fault.key == "dates":  # that key settles them all
                    break
        return values[self.columns[name].codes]
