"""Records are given on trust, so messages repeat no name from them, and results only public ones."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from assess.errors import InputError
from assess.notes import Note, has_words
from assess.readers.logbook import hints
from assess.readers.logbook.rows import Rows
from assess.readers.table import cells, dates
from assess.study.logbooks import Logbook

HIDDEN = "…"
_ROWS, _CELLS = ("text", "heading"), ("typed", "year")  # the values of a note that are a row, or a cell


@contextmanager
def discreetly(*, show_identities: bool = False) -> Iterator[None]:
    """Take names out of any refusal in the block. One may stand in any cell of a row that has slipped."""
    try:
        yield
    except InputError as error:
        error.args = error.problems = (
            error.problems if show_identities else tuple(map(_discreet, error.problems))
        )
        raise


def _discreet(note: Note) -> Note:
    values = dict(note.values)
    for name, value in values.items():
        if isinstance(value, Note):
            values[name] = None if (note.code, name) == ("table.unknown_sheet", "hint") else _discreet(value)
        elif name in _ROWS:
            values[name] = HIDDEN
        elif name in _CELLS and isinstance(value, str):
            values[name] = re.sub(
                r"[^\W\d_]+", lambda word: word[0] if _is_no_name(word[0]) else HIDDEN, value
            )
    return Note(note.code, key=note.key, **values) if has_words(note.code) else note


def _is_no_name(word: str) -> bool:
    return (
        len(word) == 1
        or word.casefold() == "total"
        or dates.is_time_word(word)
        or bool(hints.size_of_unit(word))
    )


def public_terms(rows: Rows, keys: Logbook, columns: dict[str, str]) -> set[str]:
    """The terms whose levels may be named. `columns` has the column of each term that has one."""
    public, confidential = (
        _listed(rows, key, getattr(keys, key), keys.groupings) for key in ("public", "confidential")
    )
    for column in sorted(public & confidential):
        rows.table.complain("logbook.public_and_confidential", key="public", column=column)
    if keys.show_identities:
        return set(keys.groupings)
    named = {term for term in keys.groupings if columns.get(term, term) in public}
    named |= {term for term in keys.groupings if term not in columns or _is_calendar(rows, columns[term])}
    return {term for term in named if columns.get(term, term) not in confidential}


def _listed(rows: Rows, key: str, names: Iterable[str], terms: list[str]) -> set[str]:
    """A month or a quarter that comes from the dates is a term with no column."""
    return {
        name if name in terms and not rows.table.matches(name) else rows.require(name, key) or name
        for name in names
    }


def _is_calendar(rows: Rows, column: str) -> bool:
    """Months and quarters can identify nobody."""
    typed = [cell for cell in rows.columns[column].cells[:100] if not cells.is_missing(cell)]
    parts = (dates.named_part(dates.pieces(cell)) for cell in typed)
    return bool(hints.parts_in_year(column)) and all(part and part[0] <= 12 for part in parts)
