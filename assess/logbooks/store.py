"""Standardisations that are done already, so that a change to the assessment does not repeat them."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from uuid import uuid4

import pandas as pd

from assess import limits
from assess.logbooks.standardise import Standardised, standardise
from assess.notes import Level, Note
from assess.readers.grid import read_bytes
from assess.store import cache_folder
from assess.study.schema import Study

KEPT = 200  # the latest

_done: dict[str, str] = {}  # in this process, which may have no folder to keep them in


@cache
def _code() -> bytes:
    package = Path(__file__).parent.parent
    parts = ("logbooks", "readers", "inference", "components")
    return hashlib.sha256(
        b"".join(path.read_bytes() for part in parts for path in sorted((package / part).glob("*.py")))
    ).digest()


def standardised(study: Study, name: str, *, rough: bool = False) -> Standardised:
    """A logbook's index, from the user's cache if its file, keys and code are unchanged.

    If it is not there and a `rough` one will do, nothing is sampled.
    """
    keys = study.logbooks[name]
    digest = hashlib.sha256(read_bytes(study.folder / keys.file, keys.file, limits.LOGBOOK.bytes))
    digest.update(_code() + json.dumps([name, keys.model_dump()]).encode())
    key, folder = digest.hexdigest()[:32], cache_folder()
    path = folder and folder / "_logbooks" / f"{key}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        return _loaded(_done.get(key) or Path(path or "").read_text(encoding="utf-8"))
    if rough:
        if (key := f"rough {key}") not in _done:
            _done[key] = _dumped(standardise(name, keys, study.folder, rough=True))
        return _loaded(_done[key])
    _done[key] = _dumped(standardise(name, keys, study.folder))
    with suppress(OSError):
        if path:
            path.parent.mkdir(exist_ok=True)
            (part := path.with_name(uuid4().hex)).write_text(_done[key], encoding="utf-8")
            part.replace(path)
            for old in sorted(path.parent.iterdir(), key=lambda own: -own.stat().st_mtime)[KEPT:]:
                old.unlink()
    return _loaded(_done[key])


def _dumped(found: Standardised) -> str:
    tables = {stem: table.to_dict("list") for stem, table in found.tables.items()}
    return json.dumps(
        vars(found)
        | {
            "tables": tables,
            "notes": [
                (x if isinstance(x, Note) else Note.verbatim(x, Level.ASSUMPTION)).saved()
                for x in found.notes
            ],
        }
    )


def _loaded(text: str) -> Standardised:
    saved = json.loads(text)
    tables = {stem: pd.DataFrame(columns) for stem, columns in saved["tables"].items()}
    return Standardised(
        tables, [Note.restored(x) for x in saved["notes"]], saved["checksums"], saved["problems"]
    )
