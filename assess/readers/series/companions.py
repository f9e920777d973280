"""The files of indices and standard errors that go with a file of catches, as JABBA's users keep them."""

import re
from pathlib import Path

from assess.errors import InputError
from assess.notes import Note

CATCH = re.compile("catch(?:es)?|landings?", re.IGNORECASE)
WORDS = {"index_file": ("cpue", "cpues", "index", "indices", "survey", "surveys"), "se_file": ("se", "cv")}
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


def tables_in(folder: Path) -> list[Path]:
    """The folder's files that may be tables."""
    try:
        return sorted(path for path in folder.iterdir() if path.suffix.lower() in TABLES and path.is_file())
    except OSError:
        return []


def companions(catch_file: Path) -> dict[str, list[Path]]:
    """By key of [data], the files beside this one whose names differ from it only in the word for catch.

    So CatchSWO.csv goes with cpueSWO.csv and seSWO.csv, and never with another stock's files.
    """
    stem, beside = catch_file.stem, tables_in(catch_file.parent)
    places = [match.span() for match in CATCH.finditer(stem)]
    paired = {}
    for key, words in WORDS.items():
        stems = {f"{stem[:start]}{word}{stem[end:]}".casefold() for start, end in places for word in words}
        paired[key] = [path for path in beside if path.stem.casefold() in stems]
    return paired


def catch_file_in(folder: Path) -> Path | None:
    """The folder's file of catches that has a file of indices beside it, if there is one.

    Raises InputError if there are several.
    """
    files = [path for path in tables_in(folder) if companions(path)["index_file"]]
    if len(files) > 1:
        names = [path.name for path in files]
        raise InputError(Note("series.several_catch_files", folder=folder, names=names))
    return files[0] if files else None
