"""The error that bad input raises, and the warning that a poor fit gives."""

from collections.abc import Iterable
from difflib import get_close_matches

from assess.notes import Note


class InputError(ValueError):
    """A study, table or destination that cannot be used. Each problem names its place and remedy."""

    def __init__(self, *problems: Note) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return f"{len(self.problems)} problems:\n" + "\n".join(f"  - {text}" for text in self.problems)


class NotConverged(RuntimeWarning):
    """A fit's chains cannot be trusted. Its results are still given, and are marked."""


def reason_for(error: Exception) -> str:
    """Why a file could not be opened, in the system's own words and without its path."""
    return (isinstance(error, OSError) and error.strerror) or str(error)


def suggest(word: str, choices: Iterable[str]) -> Note:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    known = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word.casefold(), known, n=1, cutoff=0.6):
        return Note("choices.nearest", choice=known[near[0]])
    return Note("choices.all", choices=known.values()) if known else Note("choices.none")
