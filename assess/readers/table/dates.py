"""What one cell says of time within the year: a date, a decimal year, a month, a quarter or a half."""

import datetime
import re
from calendar import monthrange
from dataclasses import dataclass
from math import nan

from assess.readers.table.cells import Cell, decimal_year, label
from assess.study.faults import Fault
from assess.study.names import plain

# In English, French, Spanish and Portuguese, and where they start otherwise, German, Dutch and Italian.
_MONTHS = (
    "january janvier enero janeiro januar gennaio", "february fevrier febrero fevereiro februar",
    "march mars marzo marco marz maart mrz mrt",
    "april avril abril", "may mai mayo maio mei maggio",
    "june juin junio junho giugno", "july juillet julio julho luglio",
    "august aout agosto", "september septembre septiembre setiembre setembro",
    "october octobre octubre outubro oktober ottobre", "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember desember",
)  # fmt: skip
_PLACES = (
    "i first premier primer primero primeiro", "ii second deuxieme segundo",
    "iii third troisieme tercer tercero terceiro", "iv fourth quatrieme cuarto quarto",
)  # fmt: skip
_PLACE = {word: place for place, words in enumerate(_PLACES, 1) for word in words.split()}
_FILLERS = {*"de del do of le the to a o e er re eme st nd rd th".split(), *"年月日년월일"}  # noqa: SIM905
# The words of 1998Q2 or "2e trimestre 1998", with how many such parts a year has.
PARTS = dict.fromkeys(("q", "qt", "qr", "qtr", "quarter", "t", "tr", "trim", "trimestre", "trimester"), 4)
PARTS |= dict.fromkeys(("k", "kv", "kvartal", "kwartaal", "quartal"), 4)
PARTS |= dict.fromkeys(("h", "half", "s", "sem", "semester", "semestre"), 2)
PARTS |= dict.fromkeys(("m", "month", "mois", "mes"), 12)
WEEKS = 53
PARTS |= dict.fromkeys(("w", "week", "semaine", "semana"), WEEKS)
HEADED_PARTS = {word: count for word, count in PARTS.items() if len(word) > 2}  # a letter heads anything
_CLOCK = re.compile(
    r"(?:[ T]|(?<=[0-9]{4}):)[0-9]{1,2}[:h][0-9]{2}(?::[0-9.]+)? ?(?:[AP]M|Z|UTC|[+-][0-9:]{2,5})?$", re.I
)
YEAR = re.compile("1[5-9][0-9]{2}|2[01][0-9]{2}")


@dataclass(frozen=True)
class Time:
    """A decimal year in which each month is a twelfth, and the `span` that the cell names, if any.

    A date also has the number of its `day`, as `datetime.date.toordinal` counts.
    """

    start: float
    span: float = nan
    day: float = nan


def month_number(text: str) -> int | None:
    """The month that a name such as "Apr" or "avril" means."""
    name = plain(text)
    months = [at for at, names in enumerate(_MONTHS, 1) if any(x.startswith(name) for x in names.split())]
    return months[0] if len(months) == 1 and len(name) > 2 else None


def is_time_word(word: str) -> bool:
    """Whether a word belongs in a date or in the name of a part of a year."""
    return bool(month_number(word)) or any(plain(word) in words for words in (_FILLERS, PARTS, _PLACE))


def date(year: int, month: int, day: int) -> Time:
    """The start of a day. Raises Fault if there is no such day."""
    if not (1500 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= (days := monthrange(year, month)[1])):
        raise Fault("table.not_a_date")
    return Time(year + (month - 1 + (day - 1) / days) / 12, day=datetime.date(year, month, day).toordinal())


def numbered_day(number: float) -> Time:
    """The start of the day that `Time.day` would give this number."""
    return date(*datetime.date.fromordinal(int(number)).timetuple()[:3])


def part(year: int, number: int, parts: int) -> Time:
    """One of the equal `parts` of a year, or a week, counted from 1. Raises Fault if there is none such."""
    if not 1 <= number <= parts:
        raise Fault("table.not_a_part", parts=parts)
    if parts == WEEKS:
        return _week(year, number)
    return Time(year + (number - 1) / parts, 1 / parts)


def _week(year: int, number: int) -> Time:
    """A week as ISO 8601 numbers them, from its Monday."""
    try:
        monday = datetime.date.fromisocalendar(year, number, 1).toordinal()
    except (ValueError, OverflowError):
        raise Fault("table.not_a_date") from None
    start = numbered_day(monday).start
    return Time(start, numbered_day(monday + 7).start - start)


def pieces(cell: Cell) -> list[str]:
    """The numbers and plain words of a cell, without any time of day, weekday or word such as "de"."""
    typed = re.findall(r"[0-9]+|[^\W\d_]+", _CLOCK.sub("", label(cell)[:60]))
    kept = [piece for piece in (x if x.isdecimal() else plain(x) for x in typed) if piece not in _FILLERS]
    if len(kept) == 1 and (match := re.fullmatch("([0-9]{1,2})([0-9]{2})((?:19|20)[0-9]{2})", kept[0])):
        return list(match.groups())  # a year that comes first would leave no month of 19 or 20
    while len(kept) > 3 and not kept[0].isdecimal() and sum(map(str.isdecimal, kept)) > 1:
        del kept[0]
    return kept


def named_part(said: list[str]) -> tuple[int, int | None] | None:
    """The part of a year that these pieces name, with the number of such parts if they show it."""
    numbers = [int(x) if x.isdecimal() else _PLACE[x] for x in said if x.isdecimal() or x in _PLACE]
    words = [x for x in said if not x.isdecimal() and x not in _PLACE]
    if len(numbers) == 1 and len(words) == 1 and words[0] in PARTS:
        return numbers[0], PARTS[words[0]]
    if len(numbers) == 1 and not words:
        return numbers[0], None
    months = [month for word in words if (month := month_number(word))]
    if numbers or not words or len(months) < len(words):
        return None
    length = months[-1] - months[0] + 1  # as in Jan-Mar
    return (
        (months[-1] // length, 12 // length) if length in (1, 3, 4, 6) and not months[-1] % length else None
    )


def part_in(text: str) -> tuple[int, int | None] | None:
    """The same for a cell's text, in which a whole number may be written as 3.0."""
    return named_part(pieces(text.removesuffix(".0")))


def time_of(cell: Cell, order: str | None = None, parts: int = 12) -> Time:
    """The time in a cell with a whole year. Raises Fault if it has none.

    `order` settles dates such as 03/04/1998, and `parts` is how many a year has in 1998-2.
    """
    if (decimal := decimal_year(cell)) is not None:
        return Time(decimal)
    said = pieces(cell)
    if len(said) == 1 and re.fullmatch("[12][0-9]{3}(?:[0-9]{1,2}|[0-9]{4})", text := said[0]):
        said = [piece for piece in (text[:4], text[4:6], text[6:]) if piece]
        if len(text) == 5 and parts == 12:  # a slip of the finger, unless the column is one of quarters
            said = []
    if len(years := list(filter(YEAR.fullmatch, said))) != 1:
        raise Fault("table.not_a_time", remedy=None)
    year, rest = int(years[0]), [piece for piece in said if piece != years[0]]
    if named := named_part(rest):
        return part(year, named[0], parts if named[1] is None or (parts, named[1]) == (4, 2) else named[1])
    numbers = [int(piece) for piece in rest if piece.isdecimal()]
    months = [month for piece in rest if not piece.isdecimal() and (month := month_number(piece))]
    if len(rest) == 2 and len(numbers) == 1 == len(months):
        return date(year, months[0], numbers[0])
    if len(rest) != 2 or len(numbers) != 2:
        raise Fault("table.not_a_time", remedy=None)
    if said[0] == years[0] or order == "month-first":
        return date(year, *numbers)
    if order == "day-first" or numbers[0] == numbers[1]:
        return date(year, *numbers[::-1])
    raise Fault("table.ambiguous_date", key="dates")
