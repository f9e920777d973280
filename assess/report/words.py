"""Numbers and chances as a reader should meet them."""

from math import ceil, floor, inf, isfinite, isnan, log10
from typing import TYPE_CHECKING

from assess.notes.wording import number

if TYPE_CHECKING:
    import pandas as pd

# Each word covers the chances from its figure up to the next. The bands follow the IPCC's scale.
VOCABULARY = (
    (0, "extremely unlikely"),
    (1, "very unlikely"),
    (10, "unlikely"),
    (34, "about as likely as not"),
    (67, "likely"),
    (91, "very likely"),
    (100, "almost certain"),
)

DAGGER = "†"
FOOTNOTE = f"{DAGGER} This mean lies outside its own 95% range, since a few extreme draws drive it"


def amount(value: float, unit: str = "", digits: int = 2) -> str:
    """A rounded quantity with its unit, as in "1.2 million t". A currency sign goes first."""
    short = float(f"{value:.{digits}g}")
    size, word = next(
        (
            pair
            for pair in ((1e9, " billion"), (1e6, " million"))
            if isfinite(short) and abs(short) >= pair[0]
        ),
        (1.0, ""),
    )
    text = number(abs(short) / size, digits) + word
    sign = "−" if short < 0 else ""
    return f"{sign}{unit}{text}" if unit[-1:] in tuple("$€£¥₦") else f"{sign}{text} {unit}".strip()


def estimate(median: float, low: float, high: float, unit: str = "") -> str:
    """A median and its limits in words, as in "about 250 t (95% range 140 to 510 t)".

    They have two significant figures, or three if the range is narrow.
    """
    digits = 3 if high - low < 0.1 * abs(median) else 2
    middle, first, last = (amount(value, unit, digits) for value in (median, low, high))
    if first == last:
        return amount(median, unit, 2 if float(f"{median:.2g}") == float(f"{median:.3g}") else 3)
    return f"about {middle} (95% range {first.removesuffix(f' {unit}')} to {last})"


def percent(chance: float) -> str:
    """A chance from 0 to 1 as a whole percentage.

    The ends are "<1%" and ">99%", since draws cannot show that anything is impossible or certain.
    """
    if isnan(chance):
        return "–"
    whole = round(100 * chance)
    return "<1%" if whole < 1 else ">99%" if whole > 99 else f"{whole}%"


def as_given(share: float) -> str:
    """A share that the study states, as a percentage that is not rounded."""
    return f"{100 * share:.10g}%"


def likelihood(chance: float) -> str:
    """A chance from 0 to 1 in words and as a percentage, as in "likely (78%)"."""
    word = next(word for start, word in reversed(VOCABULARY) if round(100 * chance) >= start)
    return f"{word} ({percent(chance)})"


def money(value: float, currency: str, *, signed: bool = False) -> str:
    """A sum to two significant figures with its currency first, as in "R1.2 million" or "NOK 350"."""
    sign = "−" if value < 0 else "+" * (signed and value > 0)
    return f"{sign}{currency}{' ' if currency[1:].isalpha() else ''}{amount(abs(value), '$')[1:]}"


def rounded(value: float, *, up: bool, digits: int = 2) -> float:
    """A positive number to so many significant figures, moved only the way that is safe for a limit."""
    if not 0 < value < inf:
        return value
    step = 10.0 ** (floor(log10(value)) + 1 - digits)
    return (ceil(value / step - 1e-9) if up else floor(value / step + 1e-9)) * step


def share(row: "pd.Series") -> str:
    """A table's median and 95% limits of a share, as in "about 52% (95% range 40% to 66%)"."""
    middle, low, high = (f"{row[key]:.0%}" for key in ("q50", "q2.5", "q97.5"))
    return middle if low == high else f"about {middle} (95% range {low} to {high})"
