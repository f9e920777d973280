"""What one cell means: a number, a year, or nothing."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite, nan

from assess.study.faults import Fault

Cell = str | float  # a spreadsheet's or DataFrame's own numbers stay numbers

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "n.a.", "n.d.", "nd", "null", "none", ".", "..", "..."}
MISSING |= {"-", "--", "---", "–", "—"}

_EXPONENT = r"(?:[eE][+-]?[0-9]{1,3})?"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{other}][0-9]{{3}})+|(?:[ '’][0-9]{{3}})+))"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}
_YEAR = re.compile(r"([0-9]{1,4})(?:[.,]0{1,2}|[.]0+)?|([12][ ,'][0-9]{3})")
_SEASON = re.compile(r"([0-9]{4}) ?[/–_-] ?([0-9]{4}|[0-9]{2})")
_MARK = (
    r"[*†‡§^#¹²³⁰-⁹ᵃ-ᵛ]{1,3}|[per]|prov(?:isional|isoire)?[.]?|prel(?:im(?:inary)?)?[.]?|est(?:imated?)?[.]?"
)
_MARKED = re.compile(
    rf"[*†‡]*(?P<year>[0-9]{{4}}(?:/[0-9]{{2,4}})?) ?(?:{_MARK}|[(\[](?:{_MARK}|[a-z1-9])[)\]]|[1-9][)])?",
    re.I,
)
_WRAPPED = re.compile(r"\[([0-9]{4})\]|[XY]([0-9]{4})")  # as FishStat, R and FAOSTAT head their years
_PART_OF_YEAR = re.compile(
    r"[0-9]{4}(?:[.,/-][0-9].*|[ _-]?[QHMS][0-9]{1,2})|(?:Q[1-4]|[A-Z]{3,9}|[0-9./-]{1,5})[ ./-][0-9]{4}",
    re.I,
)


def tidy(text: str) -> str:
    """The text trimmed, with plain spaces, digits and minus signs.

    Superscripts stay, since they mark footnotes and are not digits.
    """
    if not text.isascii():
        text = "".join(_plain_letter(letter) for letter in unicodedata.normalize("NFC", text))
    return text.strip()


def _plain_letter(letter: str) -> str:
    kind = unicodedata.category(letter)
    if kind == "Nd":
        return str(unicodedata.digit(letter))
    if "\uff01" <= letter <= "\uff5e":  # full-width forms
        return unicodedata.normalize("NFKC", letter)
    return {"Zs": " ", "Cf": ""}.get(kind, "-" if letter == "\u2212" else letter)


def is_missing(cell: Cell) -> bool:
    """Whether the cell is blank, or holds a mark for a missing value such as NA or a dash."""
    return isinstance(cell, str) and cell.casefold() in MISSING


def marks(cell: Cell) -> str:
    """The decimal marks under which this cell is a number: ".", ",", both, or "" if it is no number."""
    if isinstance(cell, float):
        return ".,"
    return "".join(mark for mark, form in _NUMBER.items() if len(cell) < 400 and form.fullmatch(cell))


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number, with either a point or a comma as its decimal mark."""
    return bool(marks(cell))


def is_ambiguous(cell: Cell) -> bool:
    """Whether the cell is like 1,234 or 1.234, whose value depends a thousandfold on the decimal mark."""
    return isinstance(cell, str) and ("." in cell or "," in cell) and marks(cell) == ".,"


def shown_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    telling = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    return {marks(cell) for cell in telling} & {".", ","}


def number(cell: Cell, mark: str) -> float:
    """The cell's value under this decimal mark, or NaN if it is missing.

    Raises Fault if it is not such a number.
    """
    if is_missing(cell):
        return nan
    if not (possible := marks(cell)):
        raise Fault("table.not_a_number")
    if mark not in possible:
        raise Fault("table.other_decimal_mark", mark=mark)
    if isinstance(cell, str):
        cell = float(re.sub(rf"[^0-9eE{mark}+-]", "", cell).replace(",", "."))
    if not isfinite(cell) or abs(cell) > 1e30:
        raise Fault("table.too_large")
    return cell


def year(cell: Cell, season: str | None = None) -> int:
    """The year in a cell.

    `season` says whether 1998/99 counts as its "start" or its "end". Raises Fault if
    the cell holds anything else.
    """
    text = f"{cell:.15g}" if isinstance(cell, float) else cell
    if match := _MARKED.fullmatch(text) or _WRAPPED.fullmatch(text):
        text = next(part for part in match.groups() if part)
    if match := _YEAR.fullmatch(text):
        return int(match[1] or re.sub("[^0-9]", "", match[2]))
    if (match := _SEASON.fullmatch(text)) and str(int(match[1]) + 1).endswith(match[2]):
        start = int(match[1])
        if season is None:
            raise Fault("table.season", key="season", start=start, end=start + 1)
        return start + (season == "end")
    if _PART_OF_YEAR.fullmatch(text):
        raise Fault("table.part_of_year")
    raise Fault("table.not_a_year", remedy=None)


def is_marked_year(cell: Cell) -> bool:
    """Whether a year carries a footnote's mark or a word such as provisional, as 2023* does."""
    return isinstance(cell, str) and bool((match := _MARKED.fullmatch(cell)) and match["year"] != cell)


def decimal_year(cell: Cell) -> float | None:
    """A time such as 1998.75, or None if the cell holds anything else."""
    text = f"{cell:.15g}" if isinstance(cell, float) else cell.replace(",", ".")
    return float(text) if re.fullmatch(r"(?:1[5-9]|2[01])[0-9]{2}(?:[.][0-9]+)?", text) else None


def label(cell: Cell) -> str:
    """A cell as text, with single spaces, and with no decimals on a whole number."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def is_word(cell: Cell) -> bool:
    """Whether the cell holds two letters in a row, and is no mark for a missing value."""
    return isinstance(cell, str) and not is_missing(cell) and bool(re.search(r"[^\W\d_]{2}", cell))


def is_calendar_year(cell: Cell) -> bool:
    """Whether a cell looks like a year or a season with no heading to say so."""
    try:
        return 1500 <= year(cell, "start") < 2200
    except ValueError:
        return False
