"""The lines of a drafted study."""

import os
from collections.abc import Iterable
from pathlib import Path
from textwrap import wrap

import tomli_w

from assess.notes import Note


class Question(str):
    """A line of a comment that asks the user something."""


class Draft(str):
    """The text of a study. It is `unsettled` if its comments ask the user something."""

    unsettled = False

    @classmethod
    def of(cls, text: str, lines: Iterable[str]) -> "Draft":
        """The text that was made from these lines."""
        draft = cls(text)
        draft.unsettled = any(isinstance(line, Question) for line in lines)
        return draft


def relative(path: Path, study_folder: Path) -> str:
    """The path as a study in that folder names it."""
    try:
        return Path(os.path.relpath(path.resolve(), study_folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def key_line(name: str, text: str) -> str:
    """The line that gives a key this text."""
    return tomli_w.dumps({name: text}).strip()


def comment(text: str) -> list[str]:
    """The text as lines that are switched off."""
    return [f"# {line}" for line in wrap("".join(c if c.isprintable() else " " for c in text), 100)]


def question(text: str) -> list[str]:
    """A comment that is marked for the user to settle."""
    return [Question(line) for line in comment(Note("draft.question", question=text))]
