"""What a dataset records of how it was read. NetCDF attributes hold only text, so both are JSON."""

import json
from collections.abc import Iterable, Mapping

import xarray as xr


def attributes(assumptions: Iterable[str] = (), checksums: Mapping[str, str] | None = None) -> dict[str, str]:
    """A dataset's attributes for the assumptions made in reading it, and for its files' checksums."""
    return {
        "assumptions": json.dumps(list(dict.fromkeys(assumptions))),
        "checksums": json.dumps(checksums or {}),
    }


def assumptions(data: xr.Dataset) -> list[str]:
    """The sentences that say what was assumed in reading these data."""
    return json.loads(data.attrs.get("assumptions", "[]"))


def checksums(data: xr.Dataset) -> dict[str, str]:
    """The SHA-256 checksum of each input behind these data, by the input's name."""
    return json.loads(data.attrs.get("checksums", "{}"))
