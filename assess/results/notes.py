"""How a result's notes are saved: as sentences in their lists, and as records under one key beside them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from string import Formatter
from typing import Any

from assess.notes import Level, Note
from assess.notes.language import ENGLISH, spoken
from assess.notes.note import VERBATIM
from assess.notes.wording import every_wording, wording

KEY = "notes"
EARLIER = "results.earlier_caveat"
NUMBER = re.compile(r"[\d.,]*\d%?")


def _lists(record: Mapping[str, Any]) -> Iterator[tuple[list[Any], Level]]:
    """Each list of sentences in the content of run.json, with the level of one that has no record."""
    yield record.get("caveats", []), Level.CAVEAT
    for key in ("assumptions", "evaluation_assumptions"):
        yield record.get(key, []), Level.ASSUMPTION
    for verdict in (record.get("convergence", {}), *record.get("attempts", [])):
        yield verdict.get("problems", []), Level.PROBLEM


def saved(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The record of each note in those lists, once."""
    said = (note for sentences, _ in _lists(record) for note in sentences if isinstance(note, Note))
    return [note.saved() for note in dict.fromkeys(said)]


def _earlier_caveat(text: str) -> Note:
    """A caveat of a release that saved only its words, with today's plain form if it has one."""
    if (match := _recognised(text)) and (worded := wording(match[0])).plain != worded.text:
        return Note(EARLIER, text=text, plain=_refilled(worded.plain, match[1]))
    return Note.verbatim(text, Level.CAVEAT)


def plain_caveat(note: Note) -> str:
    """A caveat's plain words in the language that is being spoken, even if an earlier release saved it."""
    if spoken().code == ENGLISH or spoken().template(note.code):
        return note.plain
    if (match := _recognised(note)) and (template := spoken().template(match[0])):
        return _refilled(template, match[1])
    return Note("brief.in_english", words=note.plain)


def _creep_of_e785a57(assumptions: Iterable[str]) -> list[Mapping[str, Any]]:
    """The record of the one assumption of that release which a brief repeats, from its fixed words."""
    code = {"code": "production.creep_goes_on", "level": Level.ASSUMPTION, "key": "projection.creep_years"}
    return [
        code | {"values": {"years": int(match[1])}, "text": text}
        for text in assumptions
        if (match := re.match(r"The catch of a unit of effort keeps creeping for (\d+) years", text))
    ]


def restore(record: Mapping[str, Any], records: Iterable[Mapping[str, Any]] = ()) -> None:
    """Put each sentence's note in its place. One that an earlier release saved keeps its words."""
    records = [*records] or _creep_of_e785a57(record.get("assumptions", []))
    known = {entry["text"]: Note.restored(entry) for entry in records if entry["code"] != VERBATIM}
    for sentences, level in _lists(record):
        unknown = _earlier_caveat if level is Level.CAVEAT else partial(Note.verbatim, level=level)
        sentences[:] = [
            text if isinstance(text, Note) else known.get(text) or unknown(text) for text in sentences
        ]


def _recognised(text: str) -> tuple[str, dict[str, str]] | None:
    """The code of a caveat that was saved as words alone, and the words in each of its fields."""
    for code, worded in every_wording().items():
        if worded.level is Level.CAVEAT and code != EARLIER:
            parts = list(Formatter().parse(worded.text))
            pattern = "".join(re.escape(words) + "(.*?)" * bool(name) for words, name, *_ in parts)
            if match := re.fullmatch(pattern, text):
                return code, dict(zip((name for _, name, *_ in parts if name), match.groups(), strict=True))
    return None


def _refilled(template: str, fields: Mapping[str, str]) -> str:
    """A template with those words in its fields, and with this language's marks in any that are numbers."""
    shown = {
        name: spoken().figures(words) if NUMBER.fullmatch(words) else words for name, words in fields.items()
    }
    return "".join(
        words + (form.partition("|")[2] if form and "|" in form else shown.get(name or "", ""))
        for words, name, form, _ in Formatter().parse(template)
    )
