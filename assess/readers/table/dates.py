"""What a cell says of time within the year: a date, a decimal year, a month, a quarter or a half."""

import re
from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass
from math import nan

from assess.readers.table.cells import Cell, decimal_year, label
from assess.study.faults import Fault
from assess.study.names import plain

# In English, French, Spanish and Portuguese.
_MONTHS = (
    "january janvier enero janeiro", "february fevrier febrero fevereiro", "march mars marzo marco",
    "april avril abril", "may mai mayo maio", "june juin junio junho", "july juillet julio julho",
    "august aout agosto", "september septembre septiembre setembro", "october octobre octubre outubro",
    "november novembre noviembre novembro", "december decembre diciembre dezembro",
)  # fmt: skip
PARTS = {"q": 4, "t": 4, "h": 2, "s": 2, "m": 12}  # the letters of 1998Q2, and how many such parts a year has
_CLOCK = re.compile(r"[ T][0-9]{1,2}:[0-9]{2}(?::[0-9.]+)? ?(?:[AP]M|Z|UTC|[+-][0-9:]{2,5})?$", re.I)


@dataclass(frozen=True)
class Time:
    """A decimal year in which each month is a twelfth, and the `span` that the cell names, if any."""

    start: float
    span: float = nan


def month_number(text: str) -> int | None:
    """The month that a name such as "Apr" or "avril" means."""
    name = plain(text)
    months = [at for at, names in enumerate(_MONTHS, 1) if any(x.startswith(name) for x in names.split())]
    return months[0] if len(months) == 1 and len(name) > 2 else None


def date(year: int, month: int, day: int) -> Time:
    """The start of a day. Raises Fault if there is no such day."""
    if not (1500 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= (days := monthrange(year, month)[1])):
        raise Fault("table.not_a_date")
    return Time(year + (month - 1 + (day - 1) / days) / 12)


def part(year: int, number: int, parts: int) -> Time:
    """One of the equal `parts` of a year, counted from 1. Raises Fault if there is no such part."""
    if not 1 <= number <= parts:
        raise Fault("table.not_a_part", parts=parts)
    return Time(year + (number - 1) / parts, 1 / parts)


def _pieces(cell: Cell) -> list[str]:
    return re.findall(r"[0-9]+|[^\W\d_]+", _CLOCK.sub("", label(cell)[:60]))


def day_order(cells: Iterable[Cell]) -> str | None:
    """Whether dates such as 25/04/1998 show "day-first" or "month-first".

    None if they show both or neither.
    """
    shown = set()
    for pieces in map(_pieces, cells):
        if len(pieces) == 3 and all(map(str.isdecimal, pieces)) and len(pieces[0]) <= 2:
            shown |= {
                name for name, x in zip(("day-first", "month-first"), pieces, strict=False) if int(x) > 12
            }
    return shown.pop() if len(shown) == 1 else None


def time_of(cell: Cell, order: str | None = None) -> Time:
    """The time in a cell. `order` settles dates such as 03/04/1998. Raises Fault if it has none."""
    if (decimal := decimal_year(cell)) is not None:
        return Time(decimal)
    pieces = _pieces(cell)
    if len(pieces) == 1 and re.fullmatch("[12][0-9]{7}", text := pieces[0]):
        return date(int(text[:4]), int(text[4:6]), int(text[6:]))
    years = [piece for piece in pieces if re.fullmatch("1[5-9][0-9]{2}|2[01][0-9]{2}", piece)]
    if len(years) == 1:
        year, rest = int(years[0]), [piece for piece in pieces if piece != years[0]]
        numbers = [int(piece) for piece in rest if piece.isdecimal()]
        names = [piece.casefold() for piece in rest if not piece.isdecimal()]
        month = month_number(names[0]) if len(names) == 1 else None
        if month and len(numbers) < 2:
            return date(year, month, numbers[0]) if numbers else part(year, month, 12)
        if len(numbers) == 1 and len(names) < 2 and (letter := "".join(names) or "m") in PARTS:
            return part(year, numbers[0], PARTS[letter])
        if len(numbers) == 2 and not names:
            if pieces[0] == years[0] or order == "month-first":
                return date(year, *numbers)
            if order or numbers[0] == numbers[1]:
                return date(year, *numbers[::-1])
            raise Fault("table.ambiguous_date", key="dates")
    raise Fault("table.not_a_time", remedy=None)
