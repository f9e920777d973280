"""How a result's notes are saved: as sentences in their lists, and as records under one key beside them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from string import Formatter
from typing import Any

from assess.notes import Level, Note
from assess.notes.note import VERBATIM
from assess.notes.wording import every_wording

KEY = "notes"
EARLIER = "results.earlier_caveat"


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
    for code, worded in every_wording().items():
        if worded.level is Level.CAVEAT and worded.plain != worded.text and code != EARLIER:
            parts = list(Formatter().parse(worded.text))
            pattern = "".join(re.escape(words) + "(.*?)" * bool(name) for words, name, *_ in parts)
            if match := re.fullmatch(pattern, text):
                values = dict(zip((name for _, name, *_ in parts if name), match.groups(), strict=True))
                pieces = Formatter().parse(worded.plain)
                plain = "".join(words + values.get(name or "", "") for words, name, *_ in pieces)
                return Note(EARLIER, text=text, plain=plain)
    return Note.verbatim(text, Level.CAVEAT)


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
