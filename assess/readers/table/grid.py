"""From bytes or a DataFrame to rows of cells, before any of them has a meaning."""

import codecs
import csv
import io
import re
import stat
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import islice
from numbers import Real
from pathlib import Path
from sys import intern

import pandas as pd

from assess import limits
from assess.errors import InputError, reason_for
from assess.notes import Note
from assess.readers.table.cells import Cell, is_calendar_year, is_missing, is_number, tidy
from assess.study.names import YEAR, bare

CELLS = limits.TABLE.cells
SPACES, WIDE_SPACES = " ", "  "
SEPARATORS = ("\t", ";", "|", ",", WIDE_SPACES, SPACES)
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]{1,40}[)\]])?)')  # "catch (t)" is one heading
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}

Row = tuple[int, list[Cell]]  # its number in the file, from 1


@dataclass
class Grid:
    """The rows of a file that hold anything, each with its row number. Only text files have a `separator`."""

    name: str
    rows: list[Row]
    separator: str | None = None
    assumptions: list[Note] = field(default_factory=list)
    alias: str = ""  # its name in data.ignore_rows, if it is one of several sheets


class _UnclosedQuote(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def read_bytes(path: Path, name: str, most: int | None = None) -> bytes:
    """The content of a file. Raises InputError, calling it `name`, if it is unreadable or too large."""
    most = most or limits.FILE_BYTES
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(Note("table.not_a_file", file=name))
        if status.st_size > most:
            raise InputError(Note("table.file_too_large", file=name, size=status.st_size, most=most))
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        remedy = Note("table.check_path")
        if not name.isprintable():
            remedy = Note("table.use_forward_slashes")
        elif isinstance(error, PermissionError):
            remedy = Note("table.close_file")
        raise InputError(
            Note("table.unreadable", file=name, reason=reason_for(error), remedy=remedy)
        ) from None


def decode(
    raw: bytes, name: str, encoding: str | None = None, section: str = "data"
) -> tuple[str, list[Note]]:
    """A file's bytes as text with plain line ends, and a note of any guess that was made at its encoding."""
    guesses = []
    encoding = next((marked for mark, marked in _MARKS.items() if raw.startswith(mark)), encoding)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except ValueError:
        if encoding:
            raise InputError(Note("table.wrong_encoding", file=name, encoding=encoding)) from None
        text = raw.decode("cp1252", errors="replace")
        guesses.append(Note("table.guessed_encoding", key=section + ".encoding", file=name))
    if "\0" in text:
        raise InputError(Note("table.not_text", file=name))
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), guesses


def too_many_cells(name: str, most: int | None = None) -> InputError:
    """The error to raise for a file that passes the limit on cells."""
    return InputError(Note("table.too_many_cells", file=name, limit=most or CELLS))


def text_grid(raw: bytes, name: str, encoding: str | None, most: int | None, section: str) -> Grid:
    """Split a text file into rows of cells, working out which separator it uses."""
    text, guesses = decode(raw, name, encoding, section)
    if declared := re.match(r'"?sep=([^\n"])"?[^\w\n]*\n', text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = _separator(text.strip("\n")[:200_000])
    if most and text.count("\n") > limits.RECORDS + 1000:
        raise InputError(Note("table.too_many_records", file=name, limit=limits.RECORDS))
    most = most or CELLS
    if text.count("\n") > most or (separator.strip(" ") and text.count(separator) > most):
        raise too_many_cells(name, most)
    rows, size = [], 0
    try:
        for line, cells in _split(text, separator):
            if (size := size + len(cells)) > most:
                raise too_many_cells(name, most)
            if any(cells):
                rows.append((line, cells))
    except _UnclosedQuote as unclosed:
        raise InputError(Note("table.unclosed_quote", file=name, row=unclosed.line)) from None
    return Grid(name, _unmix(rows, name) if separator == "\t" else rows, separator, guesses)


def _unmix(rows: list[Row], name: str) -> list[Row]:
    """Split at spaces the rows of a tabbed file that were typed with those instead."""
    figures = Counter(len(row) for _, row in rows if len(row) > 1 and any(map(is_number, row)))
    width = figures.most_common(1)[0][0] if figures else 0
    split: dict[int, list[Cell]] = {}
    doubtful = []
    for line, row in rows:
        if len(row) >= width:
            continue
        words: list[Cell] = [
            w[2] or w[1] for cell in row for w in islice(_WORD.finditer(str(cell)), width + 1)
        ]
        heading = any(bare(word) in YEAR for word in words) and not any(map(is_number, words))
        if len(words) != width or not (
            heading or 2 * sum(is_number(w) or is_missing(w) for w in words) > width
        ):
            continue
        if any(" " in str(cell) and is_number(cell) for cell in row):
            doubtful.append(line)
        else:
            split[line] = words
    if split and doubtful:
        raise InputError(Note("table.tabs_and_spaces", file=name, row=doubtful[0]))
    return [(line, split.get(line, row)) for line, row in rows]


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text)
    if separator in (SPACES, WIDE_SPACES):
        for line, words in enumerate(lines, 1):
            if separator == SPACES:
                parts = [word[2] or word[1] for word in islice(_WORD.finditer(words), CELLS + 1)]
            else:
                parts = [part.strip('"') for part in re.split(r"\s{2,}", words.strip(), maxsplit=CELLS)]
            yield line, [tidy(part) for part in parts]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for parts in reader:
            # An unclosed quotation mark swallows the rows below it without complaint.
            if reader.line_num > line and any(_holds_rows(part, separator) for part in parts):
                raise csv.Error
            yield line, [intern(tidy(part)) for part in parts]  # a logbook repeats its cells
            line = reader.line_num + 1
    except csv.Error:
        raise _UnclosedQuote(line) from None


def _holds_rows(cell: str, separator: str) -> bool:
    below = (line.split(separator) for line in cell.split("\n")[1:])
    return any(len(parts) > 1 and any(is_calendar_year(part.strip()) for part in parts) for parts in below)


def _separator(sample: str) -> str:
    """The first separator that sets apart years, or failing that numbers, in about as many rows as any.

    One that also sets apart a heading for the years comes first.
    """
    tables, headed = {}, set()
    for separator in SEPARATORS:
        rows: list[list[Cell]] = []
        try:
            rows.extend(cells[:300] for _, cells in islice(_split(sample, separator), 300) if len(cells) > 1)
        except _UnclosedQuote:
            rows.append([2000.0])  # still a candidate, so that the fault is reported
        if any(bare(cell) in YEAR for row in rows[:20] for cell in row[:3]):
            headed.add(separator)
        if separator in (SPACES, WIDE_SPACES):
            # Prose has spaces too, and a table that is only partly aligned splits at every space.
            rows = [row for row in rows if 2 * sum(is_number(c) or is_missing(c) for c in row) >= len(row)]
            if separator == WIDE_SPACES and not _aligned(sample):
                rows = []
        tables[separator] = rows
    for telling in (is_calendar_year, is_number):
        counts = {mark: sum(any(map(telling, row)) for row in rows) for mark, rows in tables.items()}
        if most := max(counts.values()):
            fitting = [mark for mark, count in counts.items() if 2 * count > most]
            return next((mark for mark in fitting if mark in headed), fitting[0])
    return max(SEPARATORS[:4], key=sample.count)


def _aligned(sample: str) -> bool:
    """Whether runs of spaces cut the heading and every row of figures into the same number of cells."""
    rows = [cells for _, cells in islice(_split(sample, WIDE_SPACES), 300) if any(cells)]
    figures = [i for i, cells in enumerate(rows) if is_number(str(cells[0]).split(" ")[0])]
    if not figures or not figures[0]:
        return False
    same_width = len({len(rows[i]) for i in [figures[0] - 1, *figures]}) == 1
    return same_width and all(is_number(rows[i][0]) for i in figures)


def native_cell(value: object) -> Cell:
    """A spreadsheet's or DataFrame's value as a cell: a float, tidied text, or "" if it is missing."""
    if isinstance(value, Real) and not isinstance(value, bool) and value < 1e300 and not value < -1e300:
        return float(value)
    if isinstance(value, timedelta):  # as hours of fishing are kept
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if pd.isna(value) is True else tidy(str(value))


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """A DataFrame as rows of cells, with the heading as row 0.

    Its index becomes a column, unless it only numbers the rows.
    """
    if frame.size > CELLS:
        raise too_many_cells(name)
    heading = [_joined(label) if isinstance(label, tuple) else label for label in frame.columns]
    rows = [list(row) for row in frame.itertuples(index=False, name=None)]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        if labels.name is None or labels.name not in heading:
            heading.insert(0, labels.name)
            for row, label in zip(rows, labels, strict=True):
                row.insert(0, label if labels.name or not _is_position(label) else None)
    cells = ([native_cell(value) for value in row] for row in [heading, *rows])
    return Grid(name, [(line, row) for line, row in enumerate(cells) if any(cell != "" for cell in row)])


def _joined(levels: tuple[object, ...]) -> str:
    """A heading of several levels, less the names that pandas gives to blank ones."""
    return " ".join(text for text in map(str, levels) if text and not text.startswith("Unnamed: "))


def _is_position(label: object) -> bool:
    cell = native_cell(label)
    return isinstance(cell, float) and not is_calendar_year(cell)
