"""The Lowestoft (ICES) files: a title, two codes, the years, the ages, a layout code, and the figures."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError
from assess.readers.cells import tidy
from assess.readers.grid import CELLS, decode, read_bytes, too_many_cells
from assess.study.names import quote

SURVEYS = "surveys"
# In the order of an index file, after its landings. The first name of each is SAM's.
FILES = {
    "catch_numbers": ("cn", "canum"),
    "catch_weights": ("cw", "weca"),
    "stock_weights": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    SURVEYS: ("survey", "surveys", "fleet", "tun", "tuning"),
}
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]{1,3})?")
_LAYOUTS = "1 for a row a year, 2 for one row, 3 for one value, or 5 for one value a year"


@dataclass
class AgeTable:
    """One quantity in a table with years down and ages across, and NaN where a value is missing."""

    name: str
    frame: pd.DataFrame
    assumptions: list[str] = field(default_factory=list)
    plus_group: bool = False  # the table itself marks its oldest age as one


@dataclass
class SurveyTable:
    """A survey's catch per unit of effort, with years down and ages across.

    `timing` is the part of the year gone when it is made. An index of spawning biomass has the one age -1.
    """

    name: str
    frame: pd.DataFrame
    timing: float


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    values: list[float]  # the figures that it starts with
    rest: list[str]


def find_files(path: Path, name: str) -> dict[str, Path]:
    """Each quantity's file, by its usual name in a folder, or by its place in an index file."""
    try:
        folder = path if path.is_dir() else path.parent
        files = sorted(file for file in folder.iterdir() if file.is_file() and file.name[0] not in ".~")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot be read ({reason}). Check data.lowestoft.") from None
    found = {} if folder == path else _listed(path, name, files)
    for quantity, stems in FILES.items():
        if quantity in found or (folder != path and quantity != SURVEYS):
            continue
        text = [file for file in files if file.suffix.lower() in (".dat", ".txt", ".tun", "")]
        named = [file for file in text if file.stem.lower() in stems]
        named = named or [file for file in text if file.stem.lower().endswith(stems)]
        if len(named) > 1:
            raise InputError(
                f"{name}: {' and '.join(quote(file.name) for file in named[:5])} could each hold the "
                f"{quantity.replace('_', ' ')}. Keep one in the folder, or name an index file in "
                "data.lowestoft."
            )
        found |= dict.fromkeys([quantity], named[0]) if named else {}
    if "catch_numbers" not in found:
        raise InputError(
            f"{name}: has no file of catch numbers, such as cn.dat or canum.txt. Check data.lowestoft, or "
            "give it the path of the index file that lists the others."
        )
    return found


def _listed(index: Path, name: str, files: list[Path]) -> dict[str, Path]:
    text, _ = decode(read_bytes(index, name), name)
    lines = [line.strip().strip("'\"") for line in text.split("\n", 100)[1:100] if line.strip()][1:]
    known = {file.name.casefold(): file for file in files}
    listed = [known.get(re.split(r"[\\/]", line)[-1].casefold()) for line in lines]
    quantities = list(FILES)[:-1]
    if len(listed) <= len(quantities) or None in listed[1 : len(quantities) + 1]:
        raise InputError(
            f"{name}: is not an index of files in its folder. After a title and a code, it must name the "
            "files of landings, catch numbers, catch weights, stock weights, natural mortality, maturity, "
            "and F and M before spawning. Or give data.lowestoft the folder."
        )
    found = {quantity: file for quantity, file in zip(quantities, listed[1:], strict=False) if file}
    return found | ({SURVEYS: listed[10]} if len(listed) > 10 and listed[10] else {})


def read_quantity(raw: bytes, name: str, encoding: str | None = None) -> AgeTable:
    """Read one Lowestoft file, such as the catch numbers, as a table by year and age.

    A negative figure is missing. Messages call the file `name`.
    """
    lines, notes = _lines(raw, name, encoding)
    rows = iter(lines)
    _header(rows, name, "the codes for sex and quantity", 1)
    years = _span(rows, name, "year")
    ages = _span(rows, name, "age")
    line = _header(rows, name, "the layout code", 1)
    shapes = {1.0: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if line.values[0] not in shapes or len(line.values) > 1:
        raise InputError(
            f"{name}, row {line.number}: {quote(line.text)} is no layout code. Write {_LAYOUTS}."
        )
    height, width = shapes[line.values[0]]
    body = list(rows)
    while body and not body[-1].values:
        notes.append(f"{name}: row {body.pop().number} was taken as a note.")
        del notes[20:]
    values = np.broadcast_to(_block(body, name, years[:height], width, notes), (len(years), len(ages)))
    return AgeTable(name, pd.DataFrame(_negative_is_missing(values, name, notes), years, ages), notes)


def read_surveys(raw: bytes, name: str, encoding: str | None = None) -> tuple[list[SurveyTable], list[str]]:
    """Read the surveys of a Lowestoft tuning file, and list what was assumed in reading them.

    The file's own count of fleets is often wrong, and is not used.
    """
    lines, notes = _lines(raw, name, encoding)
    starts = [at for at, line in enumerate(lines) if _is_title(line, lines[at + 1 : at + 2])]
    if not starts or starts[0] > 1:
        raise InputError(
            f"{name}: has no survey where one should start. After the title and the count of fleets, each "
            "needs a name, its years, its codes and timing, its ages, and a row for each year."
        )
    if len(starts) > limits.INDICES:
        raise InputError(f"{name}: {len(starts):,} surveys pass the limit of {limits.INDICES}. Use fewer.")
    surveys: list[SurveyTable] = []
    problems: list[str] = []
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        try:
            surveys.append(_survey(lines[start:end], name, notes))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems[:40])
    return surveys, notes


def _is_title(line: _Line, after: list[_Line]) -> bool:
    return bool(line.rest) and len(line.values) < 2 and any(len(below.values) == 2 for below in after)


def _survey(lines: list[_Line], file: str, notes: list[str]) -> SurveyTable:
    title = " ".join(lines[0].text.strip(",;\t ").split())[:80]
    name, rows = f"{file}, survey {quote(title)}", iter(lines[1:])
    years = _span(rows, name, "year")
    line = _header(rows, name, "two codes, then the start and end of the survey as parts of a year", 4)
    start, end = line.values[2:4]
    if not 0 <= start <= end <= 1:
        raise InputError(
            f"{name}, row {line.number}: {quote(line.text)} does not end with the survey's start and end as "
            "parts of a year. Write a first quarter as 1 1 0 0.25."
        )
    ages = _span(rows, name, "age", biomass=True)
    body = list(rows)
    while body and not body[-1].values:
        body.pop()
    block = _negative_is_missing(_block(body, name, years, len(ages) + 1, notes), name, notes)
    effort = np.where(block[:, :1] > 1e-30, block[:, :1], nan)
    if (effort[:, 0] == years).all():
        raise InputError(f"{name}: each row starts with its year, where the effort belongs. Put 1 there.")
    if (effort != 1).any():
        notes.append(f"{name}: each row was divided by its first figure, the effort.")
    return SurveyTable(title, pd.DataFrame(block[:, 1:] / effort, years, ages), (start + end) / 2)


def _lines(raw: bytes, name: str, encoding: str | None) -> tuple[list[_Line], list[str]]:
    """The rows after the title that hold anything."""
    text, notes = decode(raw, name, encoding)
    if len(text) > 10 * CELLS or text.count("\n") > CELLS // 10:
        raise too_many_cells(name)
    lines = []
    for number, row in enumerate(text.split("\n"), 1):
        row = tidy(row)
        if words := [word.strip('"') for word in re.split(r"[\s,;]+", row.partition("#")[0]) if word]:
            values = []
            for word in words:
                if word.upper() not in ("NA", "NAN") and not (len(word) < 400 and _NUMBER.fullmatch(word)):
                    break
                values.append(nan if word[0] in "nN" else float(word.lower().replace("d", "e")))
            lines.append(_Line(number, row, values, words[len(values) :]))
    # A blank first row is the title only if figures come next.
    titled = bool(lines) and (lines[0].number == 1 or bool(lines[0].rest))
    return lines[titled:], notes


def _header(rows: Iterator[_Line], name: str, meaning: str, count: int) -> _Line:
    line = next(rows, None)
    if line is None:
        raise InputError(f"{name}: ends before {meaning}. Check that it is a whole Lowestoft file.")
    if len(line.values) < count or not np.isfinite(line.values[:count]).all():
        raise InputError(f"{name}, row {line.number}: {quote(line.text)} should give {meaning}. Correct it.")
    return line


def _span(rows: Iterator[_Line], name: str, unit: str, *, biomass: bool = False) -> range:
    line = _header(rows, name, f"the first and last {unit}", 2)
    first, last = line.values[:2]
    if biomass and first == last == -1:
        return range(-1, 0)
    highest, most = (9999, limits.YEARS) if unit == "year" else (limits.AGES, limits.AGES)
    whole = first.is_integer() and last.is_integer() and len(line.values) == 2
    if not (whole and 0 <= first <= last <= highest and last - first < most):
        raise InputError(
            f"{name}, row {line.number}: {quote(line.text)} should give the first and last {unit}, in that "
            f"order and under {most:,} apart. Correct it."
        )
    return range(int(first), int(last) + 1)


def _block(body: list[_Line], name: str, years: range, width: int, notes: list[str]) -> np.ndarray:
    """A row of `width` figures for each year. A long row may run over several lines."""
    problems = [
        f"{name}, row {line.number}: {quote(line.rest[0])} is not a number. Write -1 for a missing value."
        for line in body
        if line.rest and (len(line.values) < width or re.match(r"[-+.]?[0-9]", line.rest[0]))
    ]
    problems += [
        f"{name}, row {line.number}: {quote(line.text)} holds a figure too large to be real. Correct it."
        for line in body
        if any(abs(value) > 1e30 for value in line.values)
    ]
    problems += [
        f"{name}, row {line.number}: {quote(line.text)} has an empty cell or a decimal comma. Write -1 for a "
        "missing value, and decimals with a point."
        for line in body
        if re.search(r"[,;] *[,;] *[-0-9]", line.text) or _has_decimal_commas(line.text)
    ]
    if problems:
        raise InputError(*problems[:40])
    counts, height = [len(line.values) for line in body], len(years)
    ends = set(accumulate(counts))
    if sum(counts) == height * width and (width == 1 or ends >= set(range(width, sum(counts), width))):
        return np.array([value for line in body for value in line.values]).reshape(height, width)
    usual = max(set(counts), key=counts.count) if len(set(counts)) < 100 and counts else width
    if odd := [line for line in body if len(line.values) != max(usual, width)]:
        raise InputError(
            *(
                f"{name}, row {line.number}: {quote(line.text)} has {len(line.values)} figures, where the "
                f"heading calls for {width}. Correct the ages in the heading, or write -1 for a missing "
                "value."
                for line in odd[:10]
            )
        )
    if len(body) < height:
        raise InputError(
            f"{name}: has {len(body)} rows of figures, where the heading calls for {height}. Correct the "
            "years in the heading, or write -1 across a missing year."
        )
    block = np.array([line.values for line in body[:height]])
    if len(body) > height:
        notes.append(
            f"{name}: the rows from {body[height].number} lie past the heading's years, and were left out."
        )
    if usual > width and (block[:, 0] == years).all():
        block = block[:, 1:]
        notes.append(f"{name}: the first figure in each row was taken as its year.")
    if block.shape[1] > width:
        notes.append(
            f"{name}: each row's figures past the first {width} lie beyond the heading's ages, and were "
            "left out."
        )
    return block[:, :width]


def _has_decimal_commas(text: str) -> bool:
    """Commas inside figures that something else sets apart."""
    figures = re.split(r"[^-+0-9.,;eE\s]", text)[0].strip(",; \t")
    return bool(re.search(r"[0-9],[0-9]", figures) and re.search(r"[0-9](?:\s+|\s*;\s*)[-0-9]", figures))


def _negative_is_missing(values: np.ndarray, name: str, notes: list[str]) -> np.ndarray:
    if count := int((values < 0).sum()):
        notes.append(f"{name}: {count} negative figures were read as missing.")
    return np.where(values < 0, nan, values)
