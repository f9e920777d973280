"""The language of a result's brief, and the user's corrections to its words, both of which it keeps."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from assess import limits
from assess.errors import InputError, reason_for
from assess.notes import Note
from assess.notes.corrections import faults, read_catalogue
from assess.notes.language import ENGLISH, LOCALES, Language, translated
from assess.results.results import Results

LANGUAGE, CORRECTIONS = "language", "corrections"  # keys of run.json


def require_language(code: object, *, foreign: bool = False) -> None:
    """Raise InputError unless the brief can be given in this language."""
    known = [name for name in LOCALES if not (foreign and name == ENGLISH)]
    if code not in known:
        raise InputError(Note("language.unknown", key="language", given=code, known=known))


def corrections_in(path: Path, language: str) -> dict[str, str]:
    """The entries of a user's catalogue that differ from the bundled one, once each is known to be usable."""
    try:
        with path.open("rb") as file:
            stated, corrections = read_catalogue(file.read(limits.STUDY_BYTES), language)
    except (OSError, ValueError) as error:
        raise InputError(
            Note("language.unreadable", key="catalogue", file=path, reason=reason_for(error))
        ) from None
    if stated != language or language == ENGLISH:
        raise InputError(
            Note("language.other_language", key="catalogue", file=path, stated=stated, language=language)
        )
    if problems := faults(language, corrections, str(path)):
        raise InputError(*problems)
    return corrections


def language_of(results: Results) -> Language:
    """The language in which a result's brief is drawn.

    A stored correction is passed over if its message has changed since, or if the record was edited.
    """
    code = results.record.get(LANGUAGE, results.study.language)
    require_language(code)
    stored = results.record.get(CORRECTIONS, {}).get(code, {}) if code != ENGLISH else {}
    usable = {name: words for name, words in stored.items() if not faults(code, {name: words}, "")}
    return Language(code, usable, results.study.translations.get(code, {}))


def with_units_translated(results: Results) -> Results:
    """The results with the labels of their weights and money in the language that is being spoken."""
    study = results.study
    changes: dict[str, Any] = {
        "economics": study.economics.model_copy(update={"currency": translated(study.economics.currency)})
    }
    if study.data:
        changes["data"] = study.data.model_copy(update={"unit": translated(study.unit)})
    return replace(results, study=study.model_copy(update=changes))


def in_language(results: Results, language: str | None, catalogue: str | Path | None = None) -> Results:
    """The results and their alternatives, with briefs in this language and this file's corrections."""
    if language is None and catalogue is None:
        return results
    require_language(language := language_of(results).code if language is None else language)
    return with_words(
        results, language, None if catalogue is None else corrections_in(Path(catalogue), language)
    )


def with_words(results: Results, language: str, corrections: Mapping[str, str] | None) -> Results:
    """The same, from corrections that have been read. None keeps those that the results have."""
    record: dict[str, Any] = results.record | {LANGUAGE: language}
    if corrections is not None:
        record[CORRECTIONS] = record.get(CORRECTIONS, {}) | {language: dict(corrections)}
    others = {name: with_words(other, language, corrections) for name, other in results.alternatives.items()}
    return replace(results, record=record, alternatives=others)
