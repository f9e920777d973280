"""What a dataset records of how it was read. NetCDF attributes hold only text, so both are JSON."""

import json
from collections.abc import Iterable, Mapping

import xarray as xr


def attributes(assumptions: Iterable[str] = (), checksums: Mapping[str, str] | None = None) -> dict[str, str]:
    return {
        "assumptions": json.dumps(list(dict.fromkeys(assumptions))),
        "checksums": json.dumps(checksums or {}),
    }


def assumptions(data: xr.Dataset) -> list[str]:
    return json.loads(data.attrs.get("assumptions", "[]"))


def checksums(data: xr.Dataset) -> dict[str, str]:
    return json.loads(data.attrs.get("checksums", "{}"))
