"""The language in which notes are worded, with its marks for numbers and its plurals."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from io import BytesIO
from typing import Literal

LanguageCode = Literal["en", "fr", "es", "pt"]
ENGLISH = "en"
# Babel's plain "pt" is Brazil's. Portuguese-speaking Africa writes numbers as Portugal does.
LOCALES = {ENGLISH: "en", "fr": "fr", "es": "es", "pt": "pt_PT"}


@dataclass(frozen=True)
class Language:
    """A language by its code, with a user's `corrections` of its catalogue, by the codes of their notes.

    `phrases` translate the words that a study itself gives, such as a fleet's title.
    """

    code: str = ENGLISH
    corrections: Mapping[str, str] = field(default_factory=dict)
    phrases: Mapping[str, str] = field(default_factory=dict)

    def template(self, code: str) -> str | None:
        """The translation of a note's plain words, or None if there is none."""
        return (
            None if self.code == ENGLISH else self.corrections.get(code, bundled(self.code).get(code)) or None
        )

    def figures(self, text: str) -> str:
        """A number that was written with English marks, with this language's in their place."""
        return text if self.code == ENGLISH else text.translate(_marks(self.code))

    def is_singular(self, count: float) -> bool:
        """Whether this many take the singular, as 1.5 does in French."""
        if self.code == ENGLISH:
            return count == 1
        from babel import Locale

        return Locale.parse(LOCALES[self.code]).plural_form(count) == "one"

    def joined(self, items: Sequence[str], word: str) -> str:
        """The items, joined by this language's word for "and" or "or"."""
        if self.code == ENGLISH:
            return f" {word} ".join(items)
        from babel.lists import format_list

        return format_list(list(items), "standard" if word == "and" else "or", LOCALES[self.code])


_SPOKEN: ContextVar[Language | None] = ContextVar("language", default=None)


def spoken() -> Language:
    """The language in which notes are now being made, which is English outside `speaking`."""
    return _SPOKEN.get() or Language()


def translated(phrase: str) -> str:
    """A study's own words in the language that is being spoken, or as they are if it has not given them."""
    return spoken().phrases.get(phrase) or phrase


@contextmanager
def speaking(language: Language) -> Iterator[None]:
    """Word every note that is made within the block in this language."""
    token = _SPOKEN.set(language)
    try:
        yield
    finally:
        _SPOKEN.reset(token)


def catalogue_file(code: str) -> bytes:
    """The content of a language's bundled gettext catalogue."""
    return files("assess.notes").joinpath("translations", f"{code}.po").read_bytes()


@cache
def bundled(code: str) -> dict[str, str]:
    """A language's templates, by the codes of their notes, which the catalogue holds as contexts."""
    from babel.messages.pofile import read_po

    return {
        str(entry.context): str(entry.string) for entry in read_po(BytesIO(catalogue_file(code))) if entry.id
    }


@cache
def _marks(code: str) -> dict[int, str]:
    from babel import numbers

    locale = LOCALES[code]
    return str.maketrans(
        {
            ".": numbers.get_decimal_symbol(locale),
            ",": numbers.get_group_symbol(locale),
            "%": numbers.format_percent(0, locale=locale).removeprefix("0"),
        }
    )
