"""Numbers, chances and lists as a reader should meet them."""

from collections.abc import Iterable, Sequence
from math import ceil, floor, inf, isfinite, log10
from typing import TYPE_CHECKING

from assess.notes import Note
from assess.notes.wording import number, percent

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["number", "percent"]

# Each word covers the chances from its figure up to the next. The bands follow the IPCC's scale.
VOCABULARY = (
    (0, "page.extremely_unlikely"),
    (1, "page.very_unlikely"),
    (10, "page.unlikely"),
    (34, "page.as_likely_as_not"),
    (67, "page.likely"),
    (91, "page.very_likely"),
    (100, "page.almost_certain"),
)
DAGGER = "†"
LISTED = 3  # names in one sentence


def paragraph(sentences: Iterable[str]) -> Note:
    """Sentences as one note, which is empty if they all are."""
    return Note("page.paragraph", sentences=sentences)


def caption(clauses: Iterable[str]) -> Note:
    """A table's caption from its sentences, which lack their full stops. Empty ones are left out."""
    *first, last = filter(None, clauses)
    return paragraph([*(Note("page.sentence", words=words) for words in first), last])


def footnote(*, needed: bool = True) -> str:
    """What a dagger means, if a table has one."""
    return Note("page.footnote") if needed else ""


def capital(words: str) -> Note:
    """The words with their first letter in upper case, and the rest left alone."""
    return Note("page.capital", words=words)


def listed(items: Sequence[str], most: int = LISTED) -> str:
    """Items as one phrase. Past `most`, the rest are only counted."""
    shown = [*items[:most], Note("page.more", count=len(items) - most)] if len(items) > most else items
    return Note("page.listed", first=shown[:-1], last=shown[-1]) if len(shown) > 1 else shown[0]


def yes_or_no(answer: object) -> Note:
    """The cell of a table for something that is true or false."""
    return Note("page.yes") if answer else Note("page.no")


def _size(value: float, digits: int, *, short: bool = False) -> Note:
    """A rounded figure without its sign, in millions or billions if it has any."""
    size = abs(float(f"{value:.{digits}g}"))
    if not isfinite(size) or size < 1e6:
        return Note("page.figure", size=size, digits=digits)
    if size < 1e9:
        code = "page.millions_short" if short else "page.millions"
        return Note(code, size=size / 1e6, digits=digits)
    code = "page.billions_short" if short else "page.billions"
    return Note(code, size=size / 1e9, digits=digits)


def _is_sign(unit: str) -> bool:
    return unit[-1:] in tuple("$€£¥₦")


def _with_unit(sign: str, size: Note, unit: str, is_money: bool) -> Note:
    """Other languages put a word between millions and their unit, so those have wordings of their own."""
    form = "amount" if not is_money else "money_with_code" if unit[1:].isalpha() else "money"
    is_large = bool(unit) and size.code in ("page.millions", "page.billions")
    return Note(f"page.large_{form}" if is_large else f"page.usual_{form}", sign=sign, size=size, unit=unit)


def amount(value: float, unit: str = "", digits: int = 2, *, short: bool = False) -> Note:
    """A rounded quantity with its unit, as in "1.2 million t", or "1.2m" if `short`.

    A currency sign goes first.
    """
    return _with_unit("−" * bool(value < 0), _size(value, digits, short=short), unit, _is_sign(unit))


def money(value: float, currency: str, *, signed: bool = False) -> Note:
    """A sum to two significant figures with its currency first, as in "R1.2 million" or "NOK 350"."""
    sign = "−" if value < 0 else "+" * bool(signed and value > 0)
    return _with_unit(sign, _size(value, 2), currency, True)


def estimate(median: float, low: float, high: float, unit: str = "") -> Note:
    """A median and its limits in words, as in "about 250 t (95% range 140 to 510 t)".

    They have two significant figures, or three if the range is narrow.
    """
    digits = 3 if high - low < 0.1 * abs(median) else 2
    if number(low, digits) == number(high, digits):
        return amount(median, unit, 2 if float(f"{median:.2g}") == float(f"{median:.3g}") else 3)
    return Note(
        "page.estimate",
        median=amount(median, unit, digits),
        low=amount(low, unit * bool(_is_sign(unit) or abs(low) < 1e6 <= abs(high)), digits),
        high=amount(high, unit, digits),
    )


def two_figures(share: float) -> float:
    """A share as it is, or to two significant figures if its percentage would have more."""
    return share if abs(share) < 1 else float(f"{share:.2g}")


def change(new: float, old: float) -> str:
    """The change from one amount to another as a signed percentage, or a dash if there is none to give."""
    if not (old > 0 and isfinite(new)):
        return "–"
    whole = round(100 * (new / old - 1))
    return Note("page.change", sign="+" * (whole > 0) + "−" * (whole < 0), share=abs(whole) / 100)


def share(row: "pd.Series") -> Note:
    """A table's median and 95% limits of a share, as in "about 52% (95% range 40% to 66%)"."""
    median, low, high = (Note("page.share", share=two_figures(row[key])) for key in ("q50", "q2.5", "q97.5"))
    exact = round(row["q2.5"], 2) == round(row["q97.5"], 2)
    return median if exact else Note("page.estimate", median=median, low=low, high=high)


def with_range(middle: str, low: str, high: str) -> Note:
    """The cell of a table for a figure, with its limits on a line of their own."""
    return Note("page.cell_with_range", middle=middle, low=low, high=high)


def one_line(cell: str) -> str:
    """That cell for a sentence or the terminal, where its limits follow on the same line."""
    return cell.replace("\n", " ")


def likelihood(chance: float) -> Note:
    """A chance from 0 to 1 in words and as a percentage, as in "likely (78%)"."""
    code = next(code for start, code in reversed(VOCABULARY) if round(100 * chance) >= start)
    return Note("page.likelihood", word=Note(code), chance=chance)


def at_most(catch: float, unit: str) -> Note:
    """A limit on catch. It is rounded down, since rounding up would pass the risk."""
    return amount(rounded(catch, up=False, digits=3), unit, 3)


def rounded(value: float, *, up: bool, digits: int = 2) -> float:
    """A positive number to so many significant figures, moved only the way that is safe for a limit."""
    if not 0 < value < inf:
        return value
    step = 10.0 ** (floor(log10(value)) + 1 - digits)
    return (ceil(value / step - 1e-9) if up else floor(value / step + 1e-9)) * step
