"""The rule that no figure is dropped unseen.

Whatever holds figures and was not read is explained for certain, or set aside by the study, or refused with
the line that would set it aside.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np

from assess.notes import Note
from assess.readers.meaning.figures import is_constant
from assess.readers.meaning.roles import COMPARED, Roles, adds_up, is_total
from assess.readers.table import cells
from assess.readers.table.layout import LABEL, is_summary
from assess.readers.table.table import Table
from assess.readers.vocabulary import Kind, subject
from assess.study.names import plain, words

_NOT_FOR_THE_MODEL: dict[Kind, Note] = {
    "effort": Note("columns.effort"),
    "rate": Note("columns.fishing_rate"),
    "other": Note("columns.neither"),
}


def account_for(
    table: Table, *, named: bool, sought: Collection[Kind] = (), uses: Sequence[str] = ()
) -> None:
    """Record a notice or a problem for each column and row of figures that nothing has read.

    A study that has `named` columns sets the others aside by that, unless it has the key `ignore`, or their
    headings give them a kind that is still `sought`. `uses` lists the keys that could take such a column.
    """
    strict = not named or table.options.ignore is not None
    roles = Roles(table)
    reasons = explained(roles)
    unread = set(table.unused())
    if list(uses) == ["index"]:  # beside a catch, a constant may be one more
        constant = (x for x in roles.of_kind("unknown") if x in unread and is_constant(table.figures(x)))
        reasons = dict.fromkeys(constant, Note("columns.label")) | reasons
    aside: list[str] = []
    doubtful: list[str] = []
    for column in (column for column in roles.numeric if column in unread and column not in reasons):
        implied = not strict and roles.kinds[column] not in sought and column not in table.layout.unheaded
        (aside if column in table.ignored or implied else doubtful).append(column)
    if doubtful and not table.problems:
        _refuse_unused(roles, doubtful, uses)
    by_reason: dict[Note, list[str]] = {}
    for column, reason in (reasons | dict.fromkeys(aside, Note("columns.set_aside"))).items():
        by_reason.setdefault(reason, []).append(column)
    if groups := [
        Note("columns.columns_because", columns=columns, reason=reason)
        for reason, columns in by_reason.items()
    ]:
        table.say("columns.unused", groups=groups[:30])
    if text := [column for column in table.unused() if column not in set(roles.numeric)][:50]:
        table.say("columns.without_figures", columns=text)
    _account_for_rows(table, strict)


def _refuse_unused(roles: Roles, columns: list[str], uses: Sequence[str]) -> None:
    table, keys = roles.table, [", ".join(uses[:-1]), *uses[-1:]]
    slipped = Note("columns.slipped") if table.layout.unheaded & set(columns) else None
    use = Note("columns.name_in", count=len(columns), keys=filter(None, keys)) if uses else None
    table.complain(
        "columns.unexplained",
        key="ignore",
        columns=roles.all_shown(columns),
        count=len(columns),
        slipped=slipped,
        use=use,
        ignore=[*(table.options.ignore or []), *columns[:200]],
    )


def explained(roles: Roles) -> dict[str, Note]:
    """Why each unread column of figures is certain not to be missed, for those that are."""
    table = roles.table
    unread = set(table.unused())
    used = [column for column in roles.numeric if column not in unread]
    reasons: dict[str, Note] = {}
    totals = [column for column in roles.numeric if is_total(column) or roles.kinds[column] == "catch"]
    for total in totals[:COMPARED]:
        parts = roles.parts_of(total)
        if total in used or total in reasons:
            reasons |= {part: Note("columns.part_of", total=total) for part in parts if part in unread}
        elif parts and not unread.intersection(parts):
            reasons[total] = Note("columns.total_of_used")
    for column in (column for column in roles.numeric if column in unread and column not in reasons):
        if column not in table.layout.unheaded and (reason := _reason(roles, column, used[:COMPARED])):
            reasons[column] = reason
    return reasons


def _reason(roles: Roles, column: str, used: list[str]) -> Note | None:
    table, kind = roles.table, roles.kinds[column]
    values = table.figures(column)
    if roles.numbers_the_rows(column):
        return Note("columns.row_numbers")
    if kind != "catch" and not values[np.isfinite(values)].any():
        return Note("columns.all_zero")
    if (
        kind != "catch"
        and np.ptp(values) == 0
        and {"area", "code", "id", "key", "iter", "zone", "division", "year"} & set(words(column))
    ):
        return Note("columns.label")
    if kind == "index" and is_constant(values):
        return Note("columns.label")
    if kind in _NOT_FOR_THE_MODEL:
        return _NOT_FOR_THE_MODEL[kind]
    for other in used:
        theirs = table.figures(other)
        if np.array_equal(values, theirs, equal_nan=True):
            return Note("columns.copy_of", other=other)
        about = subject(column)
        if not about <= subject(other) or (not about and not _follows(roles, column, other)):
            continue
        if kind == "bound" and _bounds(values, theirs):
            return Note("columns.bound_of", other=other)
        if kind == "error":
            return Note("columns.error_of", other=other)
        if kind == "detail":
            return Note("columns.detail_of", other=other)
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
    reasons: dict[Note, list[int]] = {}
    for line, row in table.layout.aside.items():
        title = str(row[LABEL])
        figures = {column: cell for column, cell in row.items() if column in used and cells.is_number(cell)}
        summed = len(table.layout.aside) < 100 and any(_sums(table, c, cell) for c, cell in figures.items())
        one_year = len(re.findall("[0-9]+", title)) == 1 and re.search(r"\b[12][0-9]{3}\b", title)
        if summed:
            reason = Note("columns.total_row")
        elif title.startswith("#"):
            reason = Note("columns.comment_row")
        elif sum(cells.is_word(cell) for column, cell in row.items() if column in used) >= len(figures):
            reason = Note("columns.note_row")
        elif is_summary(title) and not one_year and not plain(title).startswith(("total", "sum", "grand")):
            reason = Note("columns.summary_row")
        elif not strict and not one_year and not cells.is_number(title):
            reason = Note("columns.undated_row")
        else:
            table.complain(
                "columns.row_without_year",
                key="data.ignore_rows",
                row=line,
                title=title,
                remedy=table.if_no_data(line),
            )
            continue
        reasons.setdefault(reason, []).append(line)
    if reasons:
        groups = [
            Note("columns.rows_because", rows=lines, reason=reason) for reason, lines in reasons.items()
        ]
        table.say("columns.rows_left_out", groups=groups)


def _sums(table: Table, column: str, cell: cells.Cell) -> bool:
    totals = [
        cells.number(cell, mark)
        for mark in cells.marks(cell)
        if len(str(cell)) < 25 and "e" not in str(cell).lower()
    ]
    return any(adds_up(np.array([total]), table.figures(column)[:, None]) for total in totals)
