"""The rule that no figure is dropped unseen.

Whatever holds figures and was not read is explained for certain, or set aside by the study, or refused with
the line that would set it aside.
"""

import re
from collections.abc import Collection

import numpy as np

from assess.notes import quote, spans
from assess.readers.meaning.roles import COMPARED, Roles, adds_up, is_total
from assess.readers.provenance import Notice
from assess.readers.table import cells
from assess.readers.table.layout import LABEL, is_summary
from assess.readers.table.table import Table
from assess.readers.vocabulary import Kind, subject
from assess.study.names import listed, plain, words

_NOT_FOR_THE_MODEL: dict[Kind, str] = {
    "effort": "effort",
    "rate": "a rate of fishing or mortality",
    "other": "neither catch nor abundance",
}


def account_for(table: Table, *, named: bool, sought: Collection[Kind] = (), uses: str = "") -> None:
    """Record a notice or a problem for each column and row of figures that nothing has read.

    A study that has `named` columns sets the others aside by that, unless it has the key `ignore`, or their
    headings give them a kind that is still `sought`. `uses` lists the keys that could take such a column.
    """
    strict = not named or table.options.ignore is not None
    roles = Roles(table)
    reasons = explained(roles)
    unread = set(table.unused())
    aside: list[str] = []
    doubtful: list[str] = []
    for column in (column for column in roles.numeric if column in unread and column not in reasons):
        implied = not strict and roles.kinds[column] not in sought and column not in table.layout.unheaded
        (aside if column in table.ignored or implied else doubtful).append(column)
    if doubtful and not table.problems:
        one = len(doubtful) == 1
        use = f"name {'it' if one else 'each'} in {uses}, or "
        slipped = " A cell may have slipped sideways there." * bool(
            table.layout.unheaded.intersection(doubtful)
        )
        table.complain(
            f"{roles.all_shown(doubtful)} {'holds' if one else 'hold'} figures that the study does not use."
            f"{slipped} Under [data], {use * bool(uses)}write "
            f"ignore = {listed([*(table.options.ignore or []), *doubtful[:200]])}."
        )
    by_reason: dict[str, list[str]] = {}
    for column, reason in (reasons | dict.fromkeys(aside, "set aside by the study")).items():
        by_reason.setdefault(reason, []).append(quote(column))
    if by_reason:
        shown = [
            f"{', '.join(own[:20])}{' and more' * (len(own) > 20)} ({reason})"
            for reason, own in by_reason.items()
        ]
        table.assumptions.append(Notice(f"{table.name}: columns not used: {'; '.join(shown[:30])}."))
    if text := [column for column in table.unused() if column not in set(roles.numeric)][:50]:
        table.assumptions.append(f"{table.name}: columns with no figures: {', '.join(map(quote, text))}.")
    _account_for_rows(table, strict)


def explained(roles: Roles) -> dict[str, str]:
    """Why each unread column of figures is certain not to be missed, for those that are."""
    table = roles.table
    unread = set(table.unused())
    used = [column for column in roles.numeric if column not in unread]
    found: dict[str, str] = {}
    for total in [column for column in roles.numeric if is_total(column) or roles.kinds[column] == "catch"][
        :COMPARED
    ]:
        parts = roles.parts_of(total)
        if total in used or total in found:
            found |= {part: f"part of {quote(total)}" for part in parts if part in unread}
        elif parts and not unread.intersection(parts):
            found[total] = "the total of columns that are used"
    for column in (column for column in roles.numeric if column in unread and column not in found):
        if column not in table.layout.unheaded and (reason := _reason(roles, column, used[:COMPARED])):
            found[column] = reason
    return found


def _reason(roles: Roles, column: str, used: list[str]) -> str | None:
    table, kind = roles.table, roles.kinds[column]
    values = table.figures(column)
    if roles.numbers_the_rows(column):
        return "row numbers"
    if kind != "catch" and not values[np.isfinite(values)].any():
        return "all zero"
    if (
        kind != "catch"
        and np.ptp(values) == 0
        and {"area", "code", "id", "key", "iter", "zone", "division", "year"} & set(words(column))
    ):
        return "a label"
    if kind in _NOT_FOR_THE_MODEL:
        return _NOT_FOR_THE_MODEL[kind]
    for other in used:
        theirs = table.figures(other)
        if np.array_equal(values, theirs, equal_nan=True):
            return f"a copy of {quote(other)}"
        own = subject(column)
        if not own <= subject(other) or (not own and not _follows(roles, column, other)):
            continue
        if kind == "bound" and _bounds(values, theirs):
            return f"a bound of {quote(other)}"
        if kind in ("error", "detail"):
            return f"{'an error' if kind == 'error' else 'a detail'} of {quote(other)}"
    return None


def _follows(roles: Roles, column: str, other: str) -> bool:
    """Whether `other` is the nearest series to the left of a column that is headed only as "CV" or "Low"."""
    before = roles.numeric[: roles.numeric.index(column)]
    return next((c for c in reversed(before[-COMPARED:]) if subject(c)), None) == other


def _bounds(values: np.ndarray, middle: np.ndarray) -> bool:
    """Whether the values keep to one side of `middle`, and within a factor of ten of it in most years."""
    both = np.isfinite(values) & (middle > 0)
    ratio = values[both] / middle[both]
    return bool(both.any() and ((ratio <= 1).all() or (ratio >= 1).all()) and 0.1 < np.median(ratio) < 10)


def _account_for_rows(table: Table, strict: bool) -> None:
    """Rows that have figures under a column that is used, but no year."""
    used = set(table.columns) - set(table.unused())
    reasons: dict[str, list[int]] = {}
    for line, row in table.layout.aside.items():
        title = str(row[LABEL])
        figures = {column: cell for column, cell in row.items() if column in used and cells.is_number(cell)}
        summed = len(table.layout.aside) < 100 and any(_sums(table, c, cell) for c, cell in figures.items())
        one_year = len(re.findall("[0-9]+", title)) == 1 and re.search(r"\b[12][0-9]{3}\b", title)
        if summed:
            reason = "a total that adds up"
        elif title.startswith("#"):
            reason = "a comment"
        elif sum(cells.is_word(cell) for column, cell in row.items() if column in used) >= len(figures):
            reason = "a note"
        elif is_summary(title) and not one_year and not plain(title).startswith(("total", "sum", "grand")):
            reason = "a summary of other rows"
        elif not strict and not one_year and not cells.is_number(title):
            reason = "no year, and no total that adds up"
        else:
            table.problems.append(
                f"{table.name}, row {line}: {quote(title)} has figures but no year, and is no total that "
                f"adds up. Give it its year. {table.if_no_data(line)}"
            )
            continue
        reasons.setdefault(reason, []).append(line)
    if reasons:
        shown = "; ".join(f"{spans(lines)} ({reason})" for reason, lines in reasons.items())
        table.assumptions.append(Notice(f"{table.name}: rows left out: {shown}."))


def _sums(table: Table, column: str, cell: cells.Cell) -> bool:
    totals = [
        cells.number(cell, mark)
        for mark in cells.marks(cell)
        if len(str(cell)) < 25 and "e" not in str(cell).lower()
    ]
    return any(adds_up(np.array([total]), table.figures(column)[:, None]) for total in totals)
