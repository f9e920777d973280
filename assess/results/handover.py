"""A set of files that stands outside a result folder, with a list by which assess knows them again."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from assess.errors import InputError
from assess.notes import Note
from assess.results.format import GENERATOR, content_digest, digest, inside
from assess.results.guard import Guard


def _listed(listing: Path) -> dict[Path, str]:
    """The digest of each file that the last set had, by its path. There are none if the list is not ours."""
    with suppress(OSError, ValueError, AttributeError, KeyError, TypeError):
        if (record := json.loads(listing.read_text(encoding="utf-8")))["generator"] == GENERATOR:
            return {inside(listing.parent, name): written for name, written in record["file_digests"].items()}
    return {}


def hand_over(files: Mapping[str, bytes], listing: Path, guard: Guard) -> list[Path]:
    """Write these files beside their `listing`, by their relative names, and return their paths.

    They replace the earlier set, but never a file that the user made or has edited. All change, or none does.
    """
    folder, earlier = listing.parent, _listed(listing)
    if folder.is_file():
        raise InputError(Note("results.is_a_file", folder=folder))

    def is_ours(path: Path) -> bool:
        return bool(earlier) if path == listing else path.is_file() and earlier.get(path) == digest(path)

    paths: dict[Path, bytes | None] = {folder / name: content for name, content in files.items()}
    if edited := [path for path in paths if path in earlier and path.is_file() and not is_ours(path)]:
        raise InputError(*(Note("results.edited_copy", path=path) for path in edited))
    stale = dict.fromkeys(path for path in earlier if path not in paths and is_ours(path))
    record = {
        "generator": GENERATOR,
        "file_digests": {name: content_digest(content) for name, content in files.items()},
    }
    guard.write(paths | stale | {listing: json.dumps(record, indent=1).encode()}, is_ours)
    return list(paths)
