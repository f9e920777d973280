"""What a dataset records of how it was read. NetCDF attributes hold only text, so each is JSON."""

import json
from collections.abc import Iterable, Mapping

import xarray as xr

from assess.notes import Level, Note


def attributes(
    notes: Iterable[Note] = (), checksums: Mapping[str, str] | None = None, left_out: Iterable[str] = ()
) -> dict[str, str]:
    """A dataset's attributes: what was said in reading it, its files' checksums, and indices left out."""
    said = list(dict.fromkeys(notes))
    return {
        "notes": json.dumps([note.saved() for note in said]),
        # The sentences alone, for whoever opens the posterior's file without this package.
        "assumptions": json.dumps([note for note in said if note.level != Level.CAVEAT]),
        "notices": json.dumps([note for note in said if note.level != Level.ASSUMPTION]),
        "caveats": json.dumps([note for note in said if note.level == Level.CAVEAT]),
        "checksums": json.dumps(checksums or {}),
        "left_out": json.dumps(list(left_out)),
    }


def notes(data: xr.Dataset) -> list[Note]:
    """Everything that was said of these data."""
    if "notes" in data.attrs:
        return [Note.restored(saved) for saved in json.loads(data.attrs["notes"])]
    # Earlier releases kept the sentences alone. The last list that holds one gives its level.
    lists = {"assumptions": Level.ASSUMPTION, "notices": Level.NOTICE, "caveats": Level.CAVEAT}
    levels = {text: level for name, level in lists.items() for text in json.loads(data.attrs.get(name, "[]"))}
    return [Note.verbatim(text, level) for text, level in levels.items()]


def assumptions(data: xr.Dataset) -> list[Note]:
    """What was assumed in reading these data, apart from the caveats."""
    return [note for note in notes(data) if note.level != Level.CAVEAT]


def notices(data: xr.Dataset) -> list[Note]:
    """What was chosen for the user or left out, caveats included."""
    return [note for note in notes(data) if note.level in (Level.NOTICE, Level.CAVEAT)]


def caveats(data: xr.Dataset) -> list[Note]:
    """What a manager must read about these data, beside the results."""
    return [note for note in notes(data) if note.level == Level.CAVEAT]


def left_out(data: xr.Dataset) -> list[str]:
    """The indices that were read and then left out. A study's keys may still name them."""
    return json.loads(data.attrs.get("left_out", "[]"))


def checksums(data: xr.Dataset) -> dict[str, str]:
    """The SHA-256 checksum of each input behind these data, by the input's name."""
    return json.loads(data.attrs.get("checksums", "{}"))
