"""The Lowestoft (ICES) files: a title, two codes, the years, the ages, a layout code, and the figures."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate
from math import nan

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError
from assess.notes import Note
from assess.readers.table.cells import is_word, tidy
from assess.readers.table.grid import CELLS, decode, too_many_cells

BIOMASS = -1  # the age of an index of biomass
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]{1,3})?")
_HEADINGS = {
    "codes": Note("ages.codes_row"),
    "layout": Note("ages.layout_row"),
    "timing": Note("ages.timing_row"),
    "year": Note("ages.years_row"),
    "age": Note("ages.ages_row"),
}


@dataclass
class AgeTable:
    """One quantity in a table with years down and ages across, and NaN where a value is missing."""

    name: str
    frame: pd.DataFrame
    assumptions: list[Note] = field(default_factory=list)
    plus_group: bool = False  # the table itself marks its oldest age as one
    code: float = 0  # of its quantity, in a Lowestoft file


@dataclass
class SurveyTable:
    """A survey's catch per unit of effort, with years down and ages across.

    `timing` is the part of the year gone when it is made. An index of biomass has the one age -1, and
    `measures` says which biomass.
    """

    name: str
    frame: pd.DataFrame
    timing: float
    plus_group: bool = False  # its oldest age holds the older fish too
    measures: str = "ssb"


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    values: list[float]  # the figures that it starts with
    rest: list[str]
    comment: str = ""  # a row that starts with #, just above it


def quantity_code(raw: bytes, name: str, encoding: str | None = None) -> int | None:
    """The code that says what a Lowestoft file of figures holds, or 0 if it gives none.

    It is None for any other file.
    """
    lines = _head(raw, name, encoding)[:4]
    counts = [len(line.values) for line in lines]
    if len(lines) < 4 or not all(counts) or counts[1] != 2 or counts[2] < 2 or counts[3] != 1:
        return None
    return int(code) if counts[0] > 1 and 0 < (code := lines[0].values[1]) < 100 else 0


def holds_surveys(raw: bytes, name: str, encoding: str | None = None) -> bool:
    """Whether a file starts as a Lowestoft tuning file does."""
    lines = _head(raw, name, encoding)
    return any(_starts_survey(lines[at : at + 3]) for at in range(3))


def _head(raw: bytes, name: str, encoding: str | None) -> list[_Line]:
    try:
        return _lines(decode(raw, name, encoding)[0][:20_000].encode(), name, None)[0]
    except InputError:
        return []


def read_quantity(raw: bytes, name: str, encoding: str | None = None) -> AgeTable:
    """Read one Lowestoft file, such as the catch numbers, as a table by year and age.

    A negative figure is missing. Messages call the file `name`.
    """
    lines, notes = _lines(raw, name, encoding)
    rows = iter(lines)
    codes = _header(rows, name, "codes", 1).values
    years = _span(rows, name, "year")
    ages = _span(rows, name, "age")
    line = _header(rows, name, "layout", 1)
    shapes = {1.0: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if line.values[0] not in shapes or len(line.values) > 1:
        raise InputError(Note("ages.bad_layout", file=name, row=line.number, text=line.text))
    height, width = shapes[line.values[0]]
    body = _without_footer(list(rows), name, height, width, notes)
    if line.values[0] != 1:
        body = _repeats_once(body, name, int(line.values[0]), height, width)
    values = np.broadcast_to(_block(body, name, years[:height], width, notes), (len(years), len(ages)))
    return AgeTable(
        name, pd.DataFrame(_negative_is_missing(values, name, notes), years, ages), notes, code=codes[:2][-1]
    )


def _without_footer(body: list[_Line], name: str, height: int, width: int, notes: list[Note]) -> list[_Line]:
    """A last row of words is a note, even if it starts with a number, once the figures are complete."""
    end, figures = len(body), sum(len(line.values) for line in body)
    while end and (not body[end - 1].values or body[end - 1].rest):
        line = body[end - 1]
        figures -= len(line.values)
        if line.values and (
            figures < height * width or len(line.values) >= max(width, 2) or not is_word(line.rest[0])
        ):
            break
        end -= 1
    if end < len(body):
        notes.append(Note("ages.footer", file=name, rows=[line.number for line in body[end:]]))
    return body[:end]


def _repeats_once(body: list[_Line], name: str, layout: int, height: int, width: int) -> list[_Line]:
    """Where a layout has one row or one column, any others must say the same."""
    for line in body if width == 1 else []:
        if re.match(r"[-+]?[0-9]+,[0-9]", line.text) and not (height > 1 and line.values[0] > 1500):
            raise InputError(Note("ages.decimal_comma", file=name, row=line.number, text=line.text))
    if width == 1 and sum(len(line.values) for line in body) != height:
        dated = height > 1 and all(len(line.values) == 2 and line.values[0] > 1500 for line in body)
        odd = next((line for line in body if not dated and len(set(line.values)) > 1), None)
        body = body if dated else [replace(line, values=line.values[:1]) for line in body]
    else:
        odd = None
    if height == 1 and body and len(body[0].values) >= width:
        odd = odd or next(
            (line for line in body if not np.array_equal(line.values, body[0].values, equal_nan=True)), None
        )
        body = body[:1]
    if odd:
        raise InputError(
            Note("ages.layout_overflows", file=name, row=odd.number, text=odd.text, layout=layout)
        )
    return body


def read_surveys(raw: bytes, name: str, encoding: str | None = None) -> tuple[list[SurveyTable], list[Note]]:
    """Read the surveys of a Lowestoft tuning file, and list what was assumed in reading them.

    Surveys are found by their form, since the file's own count of them is often wrong.
    """
    lines, notes = _lines(raw, name, encoding)
    lines = list(_titled(lines))
    starts = [at for at, line in enumerate(lines) if _is_title(line, lines[at + 1 : at + 2])]
    if not starts or starts[0] > 1:
        raise InputError(Note("ages.no_survey", file=name))
    if starts[0] and lines[0].values and lines[0].values[0] % 100 != len(starts):
        notes.append(
            Note("ages.fleet_count", key="data.index", file=name, text=lines[0].text, count=len(starts))
        )
    if len(starts) > limits.INDICES:
        raise InputError(Note("ages.too_many_surveys", file=name, count=len(starts), limit=limits.INDICES))
    surveys: list[SurveyTable] = []
    problems: list[Note] = []
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        try:
            surveys.append(_survey(lines[start:end], name, notes))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems[:40])
    return surveys, notes


def _starts_survey(lines: list[_Line]) -> bool:
    """Whether these are a survey's years, its codes and timing, and its ages."""
    if len(lines) < 3 or len(lines[0].values) != 2 or len(lines[1].values) < 4:
        return False
    return 1500 < lines[0].values[0] <= lines[0].values[1] < 2200 and 0 < len(lines[2].values) <= 3


def _titled(lines: list[_Line]) -> Iterator[_Line]:
    """The rows with a title before each survey, whether its own is a number, a comment or blank."""
    years = {at for at in range(len(lines)) if _starts_survey(lines[at : at + 3])}
    for at, line in enumerate(lines):
        if at + 1 in years and (line.rest or (at and len(line.values) == 1)):
            line = replace(line, values=[], rest=[line.text])
        elif at in years and not (at and (lines[at - 1].rest or (at > 1 and len(lines[at - 1].values) == 1))):
            title = line.comment or f"survey at row {line.number}"
            yield _Line(line.number - 1, title, [], [title])
        yield line


def _is_title(line: _Line, after: list[_Line]) -> bool:
    return bool(line.rest) and len(line.values) < 2 and any(len(below.values) == 2 for below in after)


def _survey(lines: list[_Line], file: str, notes: list[Note]) -> SurveyTable:
    title = " ".join(lines[0].text.strip(",;\t ").split())[:80]
    name, rows = Note("ages.survey_in_file", file=file, survey=title), iter(lines[1:])
    years = _span(rows, name, "year")
    line = _header(rows, name, "timing", 4)
    start, end = line.values[2:4]
    if not 0 <= start <= end <= 1:
        raise InputError(Note("ages.bad_timing", file=name, row=line.number, text=line.text))
    line = _header(rows, name, "age", 1)
    plus = re.fullmatch(r"([0-9]{1,3})[+]", line.rest[0]) if line.rest and len(line.values) == 1 else None
    line = replace(line, values=[*line.values, float(plus[1])]) if plus else line
    if len(line.values) == 3:
        notes.append(Note("ages.third_figure", file=name, row=line.number))
        line = replace(line, values=line.values[:2])
    ages = _span(iter([line]), name, "age", biomass=True)
    body = _without_footer(list(rows), name, len(years), len(ages) + 1, notes)
    block = _negative_is_missing(_block(body, name, years, len(ages) + 1, notes), name, notes)
    effort = np.where(block[:, :1] > 1e-30, block[:, :1], nan)
    if (effort[:, 0] == years).all():
        raise InputError(Note("ages.year_for_effort", file=name))
    if (effort != 1).any():
        notes.append(Note("ages.divided_by_first", file=name))
    return SurveyTable(title, pd.DataFrame(block[:, 1:] / effort, years, ages), (start + end) / 2, bool(plus))


def _lines(raw: bytes, name: str, encoding: str | None) -> tuple[list[_Line], list[Note]]:
    """The rows after the title that hold anything."""
    text, notes = decode(raw, name, encoding)
    if len(text) > 10 * CELLS or text.count("\n") > CELLS // 10:
        raise too_many_cells(name)
    lines, comment = [], ""
    for number, row in enumerate(text.split("\n"), 1):
        row = tidy(row)
        if words := [word.strip('"') for word in re.split(r"[\s,;]+", row.partition("#")[0]) if word]:
            values = []
            for word in words:
                if word.upper() not in ("NA", "NAN") and not (len(word) < 400 and _NUMBER.fullmatch(word)):
                    break
                values.append(nan if word[0] in "nN" else float(word.lower().replace("d", "e")))
            lines.append(_Line(number, row, values, words[len(values) :], comment))
        comment = "" if words else row.strip("#,; \t") or comment
    # A blank first row is the title only if figures come next.
    titled = bool(lines) and (lines[0].number == 1 or bool(lines[0].rest))
    return lines[titled:], notes


def _header(rows: Iterator[_Line], name: str, meaning: str, count: int) -> _Line:
    line = next(rows, None)
    if line is None:
        raise InputError(Note("ages.ends_early", file=name, meaning=_HEADINGS[meaning]))
    if len(line.values) < count or not np.isfinite(line.values[:count]).all():
        raise InputError(
            Note("ages.bad_heading", file=name, row=line.number, text=line.text, meaning=_HEADINGS[meaning])
        )
    return line


def _span(rows: Iterator[_Line], name: str, unit: str, *, biomass: bool = False) -> range:
    line = _header(rows, name, unit, 2)
    first, last = line.values[:2]
    if biomass and first == last == -1:
        return range(BIOMASS, BIOMASS + 1)
    highest, most = (9999, limits.YEARS) if unit == "year" else (limits.AGES, limits.AGES)
    whole = first.is_integer() and last.is_integer() and len(line.values) == 2
    if not (whole and 0 <= first <= last <= highest and last - first < most):
        raise InputError(
            Note(
                "ages.bad_span",
                file=name,
                row=line.number,
                text=line.text,
                meaning=_HEADINGS[unit],
                most=most,
            )
        )
    return range(int(first), int(last) + 1)


def _block(body: list[_Line], name: str, years: range, width: int, notes: list[Note]) -> np.ndarray:
    """A row of `width` figures for each year. A long row may run over several lines."""
    _refuse_bad_cells(body, name, width)
    counts, height = [len(line.values) for line in body], len(years)
    rows_end_with_lines = width == 1 or set(accumulate(counts)) >= set(range(width, sum(counts), width))
    if sum(counts) == height * width and rows_end_with_lines:
        return np.array([value for line in body for value in line.values]).reshape(height, width)
    _require_even_rows(body, name, height, width)
    block, rows = np.array([line.values for line in body]), list(range(height))
    if block.shape[1] > width and _are_years(block[:, 0], years):
        block, rows = block[:, 1:], _rows_of_years(block[:, 0], name, years)
        notes.append(Note("ages.rows_dated", file=name))
    if beyond := {line.number for line in body} - {body[row].number for row in rows}:
        notes.append(Note("ages.extra_rows", file=name, rows=sorted(beyond)))
    if block.shape[1] > width:
        notes.append(Note("ages.extra_figures", file=name, width=width))
    return block[rows][:, :width]


def _refuse_bad_cells(body: list[_Line], name: str, width: int) -> None:
    problems = [
        Note("ages.not_a_number", file=name, row=line.number, typed=line.rest[0])
        for line in body
        if line.rest and (len(line.values) < width or re.match(r"[-+.]?[0-9]", line.rest[0]))
    ]
    problems += [
        Note("ages.too_large", file=name, row=line.number, text=line.text)
        for line in body
        if any(abs(value) > 1e30 for value in line.values)
    ]
    problems += [
        Note("ages.empty_cell", file=name, row=line.number, text=line.text)
        for line in body
        if re.search(r"[,;] *[,;] *[-0-9]", line.text) or _has_decimal_commas(line.text)
    ]
    if problems:
        raise InputError(*problems[:40])


def _require_even_rows(body: list[_Line], name: str, height: int, width: int) -> None:
    """The rows may be longer or more than the heading calls for, but must all be of one length."""
    counts = [len(line.values) for line in body]
    usual = max(set(counts), key=counts.count) if 0 < len(set(counts)) < 100 else width
    if problems := [
        Note(
            "ages.row_length", file=name, row=line.number, text=line.text, count=len(line.values), width=width
        )
        for line in body
        if len(line.values) != max(usual, width)
    ]:
        raise InputError(*problems[:10])
    if len(body) < height:
        raise InputError(Note("ages.too_few_rows", file=name, count=len(body), height=height))


def _are_years(labels: np.ndarray, years: range) -> bool:
    """Whether the rows' first figures are the heading's years, or run on as other years would."""
    steps = np.diff(labels)
    in_step = len(steps) and (steps % 1 == 0).all() and (np.abs(steps) <= 2).all()
    calendar = ((labels > 1500) & (labels < 2200)).all()
    return bool((in_step and calendar) or (labels[: len(years)] == years).all())


def _rows_of_years(labels: np.ndarray, name: str, years: range) -> list[int]:
    if sorted(labels[np.isin(labels, years)]) != list(years):
        raise InputError(Note("ages.other_years", file=name))
    return [int(np.flatnonzero(labels == year)[0]) for year in years]


def _has_decimal_commas(text: str) -> bool:
    """Commas inside figures that something else sets apart."""
    figures = re.split(r"[^-+0-9.,;eE\s]", text)[0].strip(",; \t")
    return bool(re.search(r"[0-9],[0-9]", figures) and re.search(r"[0-9](?:\s+|\s*;\s*)[-0-9]", figures))


def _negative_is_missing(values: np.ndarray, name: str, notes: list[Note]) -> np.ndarray:
    if count := int((values < 0).sum()):
        notes.append(Note("ages.negatives_missing", file=name, count=count))
    return np.where(values < 0, nan, values)
