"""Assertions on what a user is told, by code and values."""

from contextlib import contextmanager

import pytest

from assess.errors import InputError
from assess.readers import provenance
from tests.helpers import every_note


def has(notes, code, **values):
    """Whether one of the notes has this code and these values. `key` and `level` count as values."""
    given = [note.values | {"key": note.key, "level": note.level} for note in notes if note.code == code]
    return any(all(record[name] == value for name, value in values.items()) for record in given)


def says(data, code, **values):
    """Whether such a note was made in reading these data."""
    return has(every_note(provenance.notes(data)), code, **values)


@contextmanager
def refused(code, **values):
    """The block must raise InputError with such a problem."""
    with pytest.raises(InputError) as refusal:
        yield refusal
    problems = refusal.value.problems
    assert has(problems, code, **values), [vars(problem) for problem in problems]
