"""Standardisations that are done already, so that a change to the assessment does not repeat them."""

import json

import pandas as pd

from assess import limits
from assess.logbooks.standardise import Standardised, standardise
from assess.notes import Note
from assess.readers.table.grid import read_bytes
from assess.store import PACKAGE, Entry, key_of
from assess.study.schema import Study

# In this process, which may have no cache. It has rough ones too, and those that a time limit stopped.
_done: dict[tuple[str, float | None, bool], bytes] = {}


def standardised(study: Study, name: str, *, rough: bool = False) -> Standardised:
    """A logbook's index, from the user's cache if its file, keys and code are unchanged.

    If it is not there and a `rough` one will do, nothing is sampled.
    """
    keys, sampler = study.logbooks[name], study.sampler
    records = read_bytes(study.folder / keys.file, keys.file, limits.LOGBOOK.bytes)
    settings = [name, keys.model_dump(), sampler.retries]
    entry = Entry("logbook", key_of(records, json.dumps(settings), PACKAGE))
    finished = _done.get((entry.key, None, False)) or (entry.load() or {}).get("index")
    if saved := finished or _done.get((entry.key, sampler.time_limit, False)):
        return _loaded(saved)
    if (place := (entry.key, sampler.time_limit, rough)) not in _done:
        index = standardise(name, keys, study.folder, sampler, rough=rough)
        _done[place] = _dumped(index)
        if not (rough or (sampler.time_limit and index.problems)):
            entry.save({"index": _done[place]})
    return _loaded(_done[place])


def _dumped(index: Standardised) -> bytes:
    tables = {stem: table.to_dict("list") for stem, table in index.tables.items()}
    notes, problems = ([note.saved() for note in said] for said in (index.notes, index.problems))
    return json.dumps([tables, notes, index.checksums, problems]).encode()


def _loaded(saved: bytes) -> Standardised:
    tables, notes, checksums, problems = json.loads(saved)
    frames = {stem: pd.DataFrame(columns) for stem, columns in tables.items()}
    return Standardised(
        frames, list(map(Note.restored, notes)), checksums, list(map(Note.restored, problems))
    )
