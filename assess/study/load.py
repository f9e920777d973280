"""From a study file, or the same keys in a dict, to a Study."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from assess import limits
from assess.errors import InputError, reason_for
from assess.notes import Note
from assess.study.faults import Fault
from assess.study.schema import Study

if TYPE_CHECKING:
    import pandas as pd

StudyLike = Study | Mapping[str, Any] | str | Path


def load_study(study: StudyLike, *, data: "pd.DataFrame | None" = None) -> Study:
    """Validate a study file or dict, with its alternatives. A DataFrame as `data` replaces `data.file`."""
    if isinstance(study, Study):
        if data is None:
            return study
        written, source, folder = study._written, study.source, study.folder
    elif isinstance(study, Mapping):
        written, source, folder = dict(study), "the study", Path.cwd()
    elif not isinstance(study, str | PathLike):
        raise InputError(Note("study.not_a_study", kind=type(study).__name__))
    else:
        path = Path(study)
        written, source, folder = read_toml(path), str(path), path.absolute().parent
    if data is not None:
        written = {"data": {}, **written}
    loaded = _validate(written, source, folder, data)
    alternatives(loaded)
    return loaded


def alternatives(study: Study) -> dict[str, Study]:
    """Each alternative as a study of its own."""
    main_only = ("alternatives", "ensemble", "evaluation")
    base = {key: value for key, value in study._written.items() if key not in main_only}
    studies = {}
    for name, changes in study.alternatives.items():
        source = f"{study.source}, alternative {name}"
        if "alternatives" in changes or "ensemble" in changes:
            raise InputError(Note("study.nested_alternative", source=source))
        if "evaluation" in changes:
            raise InputError(Note("study.evaluation_in_alternative", source=source, name=name))
        written = _keeping_aside(study, merge(base | {"title": f"{study.title}: {name}"}, changes))
        frame = (
            None if isinstance(changes.get("data"), Mapping) and "file" in changes["data"] else study.frame
        )
        studies[name] = _validate(written, source, study.folder, frame)
    return studies


def changed(study: Study, changes: Mapping[str, Any]) -> Study:
    """The study with some keys changed, by the rules of an alternative."""
    return with_keys(study, _keeping_aside(study, merge(study._written, changes)))


def with_keys(study: Study, written: Mapping[str, Any]) -> Study:
    """A study with the same source, folder and table as this one, and only these keys."""
    return _validate(written, study.source, study.folder, study.frame)


def study_from_keys(written: Mapping[str, Any], source: str) -> Study:
    """A study that has no file. Its errors call it `source`."""
    return _validate(written, source, Path(), None)


def _keeping_aside(study: Study, written: dict[str, Any]) -> dict[str, Any]:
    """A column that a change stops using is set aside by that change."""
    old, new = study.data, written.get("data")
    if not (
        old and old.ignore is not None and isinstance(new, Mapping) and isinstance(new.get("ignore"), list)
    ):
        return written
    named = {"catch": old.catch, "other_catch": old.other_catch, "index": old.index, "effort": old.effort}
    changed = [key for key in named if new.get(key) != study._written["data"].get(key)]
    dropped = [column for key in changed for column in named[key] or []]
    return written | {"data": {**new, "ignore": [*new["ignore"], *dropped]}}


def as_written(study: Study) -> dict[str, Any]:
    """The keys that the study gave, which load again as the same study."""
    return deepcopy(study._written)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A study's keys with changes laid over them, by the rules of an alternative.

    Tables merge key by key, and an empty table clears one. A new prior replaces the old one whole, but naming
    only some of a prior's own parameters changes just those.
    """
    merged = dict(base)
    for key, value in changes.items():
        old = merged.get(key)
        if isinstance(value, Mapping) and not value:
            merged.pop(key, None)
        elif (
            isinstance(value, Mapping) and isinstance(old, Mapping) and not {"dist", "range"} & {*value, *old}
        ):
            merged[key] = merge(old, value)
        elif isinstance(value, Mapping) and isinstance(old, Mapping) and not {"dist", "range"} & set(value):
            merged[key] = dict(old) | dict(value) if set(value) <= set(old) else value
        else:
            merged[key] = value
    return merged


def read_toml(path: Path) -> dict[str, Any]:
    """The keys of a TOML file. Raises InputError, with the remedy, if it is unreadable, empty or not TOML."""
    try:
        with path.open("rb") as file:
            raw = file.read(limits.STUDY_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(Note("study.unreadable", file=path, reason=reason_for(error))) from None
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(Note("study.workbook", file=path))
    if len(raw) > limits.STUDY_BYTES:
        raise InputError(Note("study.too_long", file=path, limit=limits.STUDY_BYTES))
    try:
        text = _decode(raw).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeError:
        raise InputError(Note("study.bad_encoding", file=path)) from None
    try:
        written = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        spaces = Note("study.no_break_space") if "\xa0" in text else None
        raise InputError(Note("study.not_toml", file=path, reason=error, spaces=spaces)) from None
    if not written:
        raise InputError(Note("study.empty", file=path))
    return written


def _decode(raw: bytes) -> str:
    """UTF-8, UTF-16, or Windows Notepad's Western code page."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Western text has few accents in a row. Other code pages, and UTF-8 with a stray byte, have many.
        if re.search(rb"[\xa1-\xff]{4}|[\xc2\xc3][\x80-\x9f\xa1-\xbf]|^\xef\xbb\xbf", raw):
            raise
        return raw.decode("cp1252")


def _validate(written: Mapping[str, Any], source: str, folder: Path, frame: "pd.DataFrame | None") -> Study:
    try:
        study = Study.model_validate(written)
    except ValidationError as failure:
        raise InputError(*dict.fromkeys(_explain(source, error) for error in failure.errors())) from None
    study._source, study._folder, study._frame = source, folder, frame
    study._written = deepcopy(dict(written))
    return study


def _explain(source: str, error: ErrorDetails) -> Note:
    # Pydantic names the branch of a union in the location; users wrote no such key.
    branches = ("function-", "constrained-", "dict[", "list[", "literal[", "float", "int", "str", "bool")
    steps = [
        x for x in error["loc"] if isinstance(x, int) or not (x in branches[5:] or x.startswith(branches[:5]))
    ]
    keys = [step for step in steps if isinstance(step, str)]
    shown = ".".join(Note("study.item", number=x + 1) if isinstance(x, int) else x for x in steps)
    kind, given = error["type"], f"{error['input']!r:.60}"
    if kind == "value_error":
        fault = Fault.of(error["ctx"]["error"])
    elif kind == "missing":
        fault = Fault("study.missing")
    elif kind in ("model_type", "dict_type"):
        fault = Fault("study.not_a_table", given=given)
    elif kind == "int_type" and keys[0] == "unreported":
        fault = Fault("study.not_a_year", given=given)
    else:
        reason = error["msg"].replace("Input should", "It should")
        fault = Fault("study.wrong_value", given=given, kind=kind, reason=reason)
    return fault.note(f"{source}: {shown}" if shown else source, ".".join(keys))
