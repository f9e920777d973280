"""What a dataset records of how it was read. NetCDF attributes hold only text, so each is JSON."""

import json
from collections.abc import Iterable, Mapping

import xarray as xr


class Notice(str):
    """An assumption that `assess run` prints as well: a choice made for the user, or figures left out."""


class Caveat(Notice):
    """A notice that bears on the results, and so goes beside them in the report and the brief."""


def attributes(
    assumptions: Iterable[str] = (), checksums: Mapping[str, str] | None = None, left_out: Iterable[str] = ()
) -> dict[str, str]:
    """A dataset's attributes: what was assumed in reading it, its files' checksums, and indices left out."""
    said = list(dict.fromkeys(assumptions))
    return {
        "assumptions": json.dumps([text for text in said if not isinstance(text, Caveat)]),
        "notices": json.dumps([text for text in said if isinstance(text, Notice)]),
        "caveats": json.dumps([text for text in said if isinstance(text, Caveat)]),
        "checksums": json.dumps(checksums or {}),
        "left_out": json.dumps(list(left_out)),
    }


def assumptions(data: xr.Dataset) -> list[str]:
    """The sentences that say what was assumed in reading these data, apart from the caveats."""
    return json.loads(data.attrs.get("assumptions", "[]"))


def notices(data: xr.Dataset) -> list[str]:
    """The sentences that say what was chosen for the user or left out, caveats included."""
    return json.loads(data.attrs.get("notices", "[]"))


def caveats(data: xr.Dataset) -> list[str]:
    """The sentences about these data that a manager must read beside the results."""
    return json.loads(data.attrs.get("caveats", "[]"))


def notes(data: xr.Dataset) -> list[str]:
    """Everything that was said of these data, each sentence as its own kind."""
    shown = set(notices(data))
    return [*(Notice(x) if x in shown else x for x in assumptions(data)), *map(Caveat, caveats(data))]


def left_out(data: xr.Dataset) -> list[str]:
    """The indices that were read and then left out. A study's keys may still name them."""
    return json.loads(data.attrs.get("left_out", "[]"))


def checksums(data: xr.Dataset) -> dict[str, str]:
    """The SHA-256 checksum of each input behind these data, by the input's name."""
    return json.loads(data.attrs.get("checksums", "{}"))
