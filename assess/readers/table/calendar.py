"""How a whole column writes its times. One cell seldom shows that, and the column usually does."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from assess.readers.table import dates
from assess.readers.table.cells import Cell, decimal_year, is_calendar_year, is_missing, label
from assess.readers.table.dates import YEAR, Time
from assess.study.faults import Fault
from assess.study.names import words

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}  # of year, month and day
STATED_PARTS = {"months": 12, "quarters": 4, "halves": 2}
SERIALS = (18_264, 73_051)  # as a spreadsheet counts the days of 1950 to 2099
SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
LONGEST_GAP = 15  # years, past which a reading of two-digit years is no calendar
MOSTLY = 0.9  # of a column's cells; the rest are reported as slips


@dataclass
class Calendar:
    """A way to read one column's cells as times. `said` has the code and values of each choice made."""

    order: str | None = None  # of day and month, where the year is whole
    short_order: str | None = None  # of day, month and a year of two digits
    parts: int = 12  # of a year, in a cell such as 1998-2
    serial: bool = False
    compact: bool = False  # as in 980403
    hundredths: bool = False  # 1998.04 is April
    swapped: bool = False  # a spreadsheet has exchanged day and month wherever it could
    said: dict[str, dict[str, object]] = field(default_factory=dict)
    doubt: Fault | None = None  # why dates with short years cannot be read

    @classmethod
    def of(cls, cells: Iterable[Cell], stated: str | None = None, heading: str = "") -> "Calendar":
        """From a column's cells and its heading, and the study's key `dates`."""
        typed = {cell: dates.pieces(cell) for cell in dict.fromkeys(cells) if not is_missing(cell)}
        calendar = cls(compact=_are_compact(list(typed.values())))
        typed = {cell: calendar._pieces(cell) for cell in typed} if calendar.compact else typed
        calendar._find_order([said for said in typed.values() if _is_numeric_date(said)], stated)
        calendar._find_short_order([said for said in typed.values() if _is_short_date(said)], stated)
        decimals = [year for cell in typed if (year := decimal_year(cell)) is not None]
        calendar._find_parts(list(typed.values()), stated, heading, 2 * len(decimals) > len(typed))
        months = {round(year % 1 * 100, 4) for year in decimals}
        calendar.hundredths = stated != "decimal" and len(months) > 9 and months <= set(range(1, 13))
        serials = sum(_serial(cell) is not None for cell in typed)
        others = sum(len(said) == 3 for said in typed.values())
        if (
            calendar.parts == 12
            and not calendar.compact
            and serials > 1
            and serials + others >= MOSTLY * len(typed)
        ):
            calendar.serial, calendar.said["table.serial_dates"] = True, {}
        return calendar

    def time(self, cell: Cell) -> Time:
        """Raises Fault if the cell holds none."""
        if self.serial and (day := _serial(cell)) is not None:
            return dates.numbered_day(SERIAL_ZERO + day)
        if self.hundredths and (dotted := decimal_year(cell)) is not None:
            return dates.part(int(dotted), round(dotted % 1 * 100), 12)
        said = self._pieces(cell)
        if _is_short_date(said):
            if self.doubt or not self.short_order:
                raise self.doubt or Fault("table.not_a_date")
            return dates.date(*_short_date(said, self.short_order))
        if self.swapped and _is_numeric_date(said) and YEAR.fullmatch(said[0]):
            return dates.date(int(said[0]), int(said[2]), int(said[1]))
        if self.parts != 12 and len(said) == 2 and decimal_year(cell):  # 1998.2 is then the second quarter
            cell = "-".join(said)
        elif said and not any(map(YEAR.fullmatch, said)):  # as in Jan-98, Q1 98 and 98Q1
            for year, rest in ((said[-1], said[:-1]), (said[0], said[1:])):
                number, parts = dates.named_part(rest) or (0, None)
                if parts and number <= parts and re.fullmatch("[0-9]{2}", year):
                    return dates.part(_whole_year(int(year)), number, parts)
        return dates.time_of(cell, self.order, self.parts)

    def _pieces(self, cell: Cell) -> list[str]:
        said = dates.pieces(cell)
        return (
            re.findall("..", said[0].zfill(6))
            if self.compact and len(said) == 1 and len(said[0]) in (5, 6)
            else said
        )

    def _find_order(self, numeric: list[list[str]], stated: str | None) -> None:
        last = np.array([said[:2] for said in numeric if YEAR.fullmatch(said[2])], int).reshape(-1, 2)
        first = np.array([said[1:] for said in numeric if YEAR.fullmatch(said[0])], int).reshape(-1, 2)
        shown = [order for order, over in zip(ORDERS, last.T > 12, strict=False) if over.any()]
        self.order = (
            stated if stated in ("day-first", "month-first") else shown[0] if len(shown) == 1 else None
        )
        # A spreadsheet that expects the other order leaves as text only the dates that it cannot turn.
        if (
            len(last)
            and (last > 12).any(axis=1).all()
            and (first <= 12).all()
            and (first[:, 0] != first[:, 1]).sum() > 3
        ):
            self.swapped, self.said["table.swapped_dates"] = True, {}

    def _find_short_order(self, short: list[list[str]], stated: str | None) -> None:
        if not short:
            return
        valid = {order: _valid_dates(short, order) for order in ORDERS}
        readings = {
            order: days for order, days in valid.items() if len(days) == max(map(len, valid.values()))
        }
        likely = _likely(readings)
        named = not all(map(str.isdecimal, short[0]))
        if stated in ORDERS and (stated in readings or not named):
            self.short_order = stated
            if stated in readings and stated not in likely:
                years = readings[stated][:, 0]
                self.doubt = Fault("table.unlikely_dates", key="dates", years=years, order=likely[0])
        elif len(likely) == 1 or (named and "day-first" in likely):
            self.short_order, years = likely[0], readings[likely[0]][:, 0]
            self.said["table.short_years"] = {"order": likely[0], "years": sorted(set(years))}
        else:
            self.doubt = Fault("table.short_year", key="dates", orders=likely)

    def _find_parts(self, typed: list[list[str]], stated: str | None, heading: str, dotted: bool) -> None:
        """Numbers that run 1 to 4 beside each year are quarters, unless they are written as months are."""
        split = (
            [said[0][:4], said[0][4:]] if len(said) == 1 and len(said[0]) in (5, 6) else said
            for said in typed
        )
        rests = [
            [x for x in said if not YEAR.fullmatch(x)] for said in split if any(map(YEAR.fullmatch, said))
        ]
        named = [(rest, dates.named_part(rest)) for rest in rests]
        unsure = [(rest, part[0]) for rest, part in named if part and (part[1] is None or "s" in rest)]
        numbers = {number for _, number in unsure}
        headed = [dates.HEADED_PARTS[word] for word in words(heading) if word in dates.HEADED_PARTS]
        padded = any(piece.startswith("0") for rest, _ in unsure for piece in rest)
        if stated in STATED_PARTS:
            self.parts = STATED_PARTS[stated]
        elif len(unsure) < max(MOSTLY * len(typed), 4) or (dotted and stated == "decimal"):
            return
        elif headed and max(numbers) <= headed[0]:
            self.parts = headed[0]
            self.said |= {"table.iso_weeks": {}} if self.parts == dates.WEEKS else {}
        elif not padded and (numbers == {1, 2, 3, 4} or (numbers == {1, 2} and not dotted)):
            self.parts = len(numbers)
            self.said["table.numbered_parts"] = {"parts": self.parts}
        elif dotted:
            self.said |= {"table.decimal_years": {}} if max(numbers) <= 4 and not padded else {}
        elif (max(numbers) <= 4 and not padded) or numbers in ({1, 2, 3, 4}, {1, 2, 3, 4, 5, 6}):
            self.said["table.early_months"] = {}


def share_of_times(cells: Iterable[Cell], *, years: bool = False) -> float:
    """The share of these cells, less blanks, that hold times within a year, or with `years` any times."""
    typed = [cell for cell in cells if not is_missing(cell)]
    calendar, count = Calendar.of(typed), 0
    for cell in typed:
        try:
            count += years if is_calendar_year(cell) and calendar.parts == 12 else bool(calendar.time(cell))
        except Fault as fault:
            count += fault.key == "dates"
    return count / max(len(typed), 1)


def _are_compact(typed: list[list[str]]) -> bool:
    """Whether cells are dates such as 980403, and not months such as 199804 or the numbers of records."""
    digits = [said[0] for said in typed if len(said) == 1 and re.fullmatch("[0-9]{5,6}", said[0])]
    months = sum(bool(re.fullmatch("(19|20)..(0.|1[0-2])", text)) for text in digits)
    if months >= MOSTLY * sum(len(text) == 6 for text in digits) or len(digits) < MOSTLY * len(typed):
        return False
    short = [re.findall("..", text.zfill(6)) for text in digits[:2000]]
    counted = len(digits) > 31 and np.ptp(list(map(int, digits))) < len(digits)
    return not counted and any(len(_valid_dates(short, order)) >= MOSTLY * len(short) for order in ORDERS)


def _serial(cell: Cell) -> int | None:
    match = re.fullmatch(r"([0-9]{5})(?:[.,][0-9]*)?", label(cell))
    return int(match[1]) if match and SERIALS[0] <= int(match[1]) < SERIALS[1] else None


def _is_numeric_date(said: list[str]) -> bool:
    return len(said) == 3 and all(piece.isdecimal() and len(piece) < 5 for piece in said)


def _is_short_date(said: list[str]) -> bool:
    names = [piece for piece in said if not piece.isdecimal()]
    short = all(len(piece) <= 2 for piece in said if piece.isdecimal())
    return len(said) == 3 and short and len(names) < 2 and all(map(dates.month_number, names))


def _whole_year(digits: int) -> int:
    """The latest year with these last two digits that is not to come."""
    now = datetime.date.today().year
    return now - (now - digits) % 100


def _short_date(said: list[str], order: str) -> tuple[int, int, int]:
    year, month, day = (said[place] for place in ORDERS[order])
    if not (year.isdecimal() and len(year) == 2 and day.isdecimal()):
        raise Fault("table.not_a_date")
    return (
        _whole_year(int(year)),
        int(month) if month.isdecimal() else dates.month_number(month) or 0,
        int(day),
    )


def _valid_dates(short: list[list[str]], order: str) -> np.ndarray:
    """As (dates, 3), with the year, the month and the day."""
    valid = []
    for said in short:
        with suppress(Fault):
            dates.date(*(day := _short_date(said, order)))
            valid.append(day)
    return np.array(valid, int).reshape(-1, 3)


def _likely(readings: dict[str, np.ndarray]) -> list[str]:
    """The orders that make a calendar: the years run on, and the days fill the month if any order's do."""
    running = {
        o: days
        for o, days in readings.items()
        if np.diff(np.unique(days[:, 0])).max(initial=0) <= LONGEST_GAP
    }
    spread = {order: np.ptp(days[:, 2]) if len(days) else 0 for order, days in (running or readings).items()}
    return [order for order, days in spread.items() if days == 0 or days >= 20 or max(spread.values()) < 27]
