"""A user's own words for a translated brief."""

import re
from collections.abc import Mapping
from io import StringIO
from string import Formatter

from assess.notes.language import bundled
from assess.notes.note import Note
from assess.notes.wording import wording

LINE = re.compile(r'|#.*|((msgctxt|msgid|msgstr)\s+)?"([^"\\]|\\.)*"')
Placeholder = tuple[str, str, str | None]  # a field's name, its format and its conversion


def placeholders(template: str) -> tuple[set[Placeholder], set[str]]:
    """The fields that show a value, and the names of those that only choose a singular or a plural.

    Raises ValueError if the template's braces do not match.
    """
    shown, counted = set(), set()
    for _, name, form, conversion in Formatter().parse(template):
        if name is not None and form and form.count("|") == 1 and "{" not in form and not conversion:
            counted.add(name)
        elif name is not None:
            shown.add((name, form or "", conversion))
    return shown, counted


def is_faithful(code: str, template: str) -> bool:
    """Whether a translation shows each value of its note as the English does, and nothing else."""
    shown, counted = placeholders(wording(code).plain)
    try:
        translated, translated_counts = placeholders(template)
    except ValueError:
        return False
    known = counted | {name for name, _, _ in shown}
    return bool(template.strip()) and translated == shown and translated_counts <= known


def faults(language: str, corrections: Mapping[str, str], file: str) -> list[Note]:
    """Why any of these corrections could not be used. `file` is what the notes call their source."""
    return [
        Note("language.changed_placeholder", file=file, message=code, english=wording(code).plain)
        if code in bundled(language)
        else Note("language.unknown_message", file=file, message=code)
        for code, template in corrections.items()
        if code not in bundled(language) or not is_faithful(code, template)
    ]


def read_catalogue(content: bytes, language: str) -> tuple[str, dict[str, str]]:
    """A gettext catalogue's own language, if it gives one, and its entries that differ from the bundled ones.

    Raises ValueError if it cannot be read.
    """
    from babel.messages.pofile import PoFileError, read_po

    try:
        text = content.decode("utf-8-sig")
    except UnicodeError:
        raise ValueError(Note("language.not_utf8")) from None
    # Babel would take the first letter of a line that lacks its quotation mark for that mark.
    for number, line in enumerate(text.split("\n"), 1):
        if not LINE.fullmatch(line.strip()):
            raise ValueError(Note("language.bad_line", line=number))
    try:
        entries = read_po(StringIO(text), abort_invalid=True)
    except (PoFileError, LookupError) as error:
        raise ValueError(error) from None
    if not len(entries):
        raise ValueError(Note("language.no_messages"))
    given = {
        str(entry.context or entry.id): str(entry.string) for entry in entries if entry.id and entry.string
    }
    stated = str(entries.locale_identifier or language)[:2].lower()
    return stated, {code: words for code, words in given.items() if words != bundled(language).get(code)}
