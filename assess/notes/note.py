"""The record of one thing that is said to a user, and its form in saved results."""

from collections.abc import Iterable, Mapping
from math import isfinite
from typing import Any, Self

from assess.notes.wording import Level, worded, wording

VERBATIM = "verbatim"  # the code of words that are not ours to change: a user's, or an earlier release's


class Note(str):
    """A code, a level, the study key that it concerns, and the values that go into its words.

    As a string it is its words, so it can be printed, and saved wherever text is. `key` is dotted,
    as in "priors.r", and a template may use it as a field.
    """

    code: str
    level: Level
    key: str | None
    values: dict[str, Any]

    def __new__(cls, code: str, /, *, key: str | None = None, **values: Any) -> Self:
        values = {name: _simple(value) for name, value in values.items()}
        return cls._made(worded(code, values | {"key": key}), code, wording(code).level, key, values)

    @classmethod
    def _made(cls, text: str, code: str, level: Level, key: str | None, values: dict[str, Any]) -> Self:
        note = str.__new__(cls, text)
        note.code, note.level, note.key, note.values = code, level, key, values
        return note

    @classmethod
    def verbatim(cls, text: str, level: Level, key: str | None = None) -> Self:
        """Words that stay as they were written, such as a study's own cautions."""
        return cls._made(text, VERBATIM, level, key, {})

    def __reduce__(self) -> tuple[Any, ...]:
        return Note._made, (str(self), self.code, self.level, self.key, self.values)

    @property
    def plain(self) -> str:
        """The same for a manager, with no technical terms, in the language that is being spoken."""
        try:
            values = {name: _plain(value) for name, value in self.values.items()}
            return worded(self.code, values | {"key": self.key}, plain=True)
        except (KeyError, OSError):  # verbatim, or saved by a release whose code or values were others
            return str(self)

    def saved(self) -> dict[str, Any]:
        """The note as strict JSON can hold it. Its words go too, for a release that lacks its code."""
        values = {name: _saved(value) for name, value in self.values.items()}
        return {
            "code": self.code,
            "level": str(self.level),
            "key": self.key,
            "values": values,
            "text": str(self),
        }

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> Self:
        """The reverse of `saved`."""
        values = {name: _restored(value) for name, value in saved["values"].items()}
        return cls._made(saved["text"], saved["code"], Level(saved["level"]), saved["key"], values)


def _simple(value: Any) -> Any:
    """A note, text, a number or a list of those, whatever array or path held it."""
    if value is None or isinstance(value, Note):
        return value
    if hasattr(value, "tolist"):
        return _simple(value.tolist())
    if isinstance(value, int | float):
        return value
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_simple(item) for item in value]
    return str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.plain if isinstance(value, Note) else value


def _saved(value: Any) -> Any:
    if isinstance(value, list):
        return [_saved(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return {"number": str(value)}
    return value.saved() if isinstance(value, Note) else value


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(item) for item in value]
    if isinstance(value, Mapping):
        return float(value["number"]) if "number" in value else Note.restored(value)
    return value
