"""The one way by which a command or a call writes among the user's files.

It never touches an input or a file that assess did not write, and it writes whole or not at all.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from assess.errors import InputError
from assess.notes import Note
from assess.results import folder as folders
from assess.results import windows
from assess.results.format import POSTERIOR, RECORD
from assess.results.tables import declaration
from assess.study.load import as_written
from assess.study.schema import Study

REPORTS = ("report.html", "brief.html", "brief.pdf", "tables.xlsx")
Recogniser = Callable[[Path], bool]  # whether assess wrote this file


def never(_: Path) -> bool:
    """For a file that is the user's as soon as it is written, such as a study."""
    return False


@dataclass(frozen=True)
class Guard:
    """Writes on behalf of work that read these `inputs`."""

    inputs: frozenset[Path] = frozenset()

    @classmethod
    def of(cls, *sources: Study | str | Path) -> "Guard":
        """For these files, and for these studies with every file that they name."""
        paths = [path for source in sources for path in _files_of(source)]
        # Path.is_file raises on text that is too long to be a name.
        return cls(frozenset(path.resolve() for path in paths if os.path.isfile(path)))  # noqa: PTH113

    def require(self, paths: Iterable[Path], is_ours: Recogniser) -> None:
        """Raise InputError unless each of these files can be written or removed without loss."""
        problems = []
        for path in filter(os.path.lexists, paths):
            if path.resolve() in self.inputs:
                problems.append(Note("results.is_an_input", path=path))
            elif not (path.is_file() and _recognised(path, is_ours)):
                problems.append(Note("run.file_exists", path=path))
        if problems:
            raise InputError(*problems)

    def write(self, files: Mapping[Path, bytes | None], is_ours: Recogniser) -> None:
        """Write all these files, and remove any whose content is None, or else change nothing."""
        files = {path: content for path, content in files.items() if not _holds(path, content)}
        self.require(files, is_ours)
        try:
            _together(files)
        except OSError as error:
            path = next((path for path in files if windows.is_open(path)), next(iter(files)))
            raise InputError(Note("results.cannot_write", path=path, error=error.strerror)) from None

    def require_result(self, folder: Path, alternatives: Iterable[str] = ()) -> None:
        """Raise InputError, before any work is done, unless a result could be saved in this folder."""
        self._require_inputs_stay(folder)
        folders.require_replaceable(folder, alternatives)

    def result(self, folder: Path) -> AbstractContextManager[Path]:
        """Give an empty folder to fill, which then takes the place of `folder` and keeps the user's files."""
        self._require_inputs_stay(folder)
        return folders.replacing(folder)

    def _require_inputs_stay(self, folder: Path) -> None:
        """An input may lie in a result's folder, but not under a name that a result uses."""
        for path in sorted(self.inputs):
            named = path.name in (POSTERIOR, RECORD, *REPORTS) or (
                path.suffix == ".csv" and declaration(path.stem)
            )
            if named and folder / "alternatives" in (path.parent / "alternatives", path.parent.parent):
                raise InputError(Note("results.is_an_input", path=path))


def _files_of(source: Study | str | Path) -> Iterator[Path]:
    if not isinstance(source, Study):
        yield Path(source)
        return
    yield source.folder / Path(source.source).name
    # Any text may be a path, whichever section or alternative it is in.
    pending: list[object] = [as_written(source)]
    while pending:
        if isinstance(value := pending.pop(), str | Path):
            yield from (source.folder / name for name in (value, str(value).rpartition("#")[0]))
        elif isinstance(value, Mapping | list):
            pending += value.values() if isinstance(value, Mapping) else value


def _recognised(path: Path, is_ours: Recogniser) -> bool:
    with suppress(OSError):
        return not path.is_symlink() and (path.stat().st_size == 0 or is_ours(path))
    return False


def _holds(path: Path, content: bytes | None) -> bool:
    """Whether there is nothing to change."""
    if content is None:
        return not os.path.lexists(path)
    with suppress(OSError):
        return path.stat().st_size == len(content) and path.read_bytes() == content
    return False


def _together(files: Mapping[Path, bytes | None]) -> None:
    """Each file is written beside its place, and moved there once all are. A failure undoes it all."""
    mark = uuid4().hex[:8]
    new, old = (
        {path: path.with_name(f".{path.name}.{age}-{mark}") for path in files} for age in ("new", "old")
    )
    made = sorted({folder for path in files for folder in path.parents if not folder.exists()}, reverse=True)
    begun: list[Path] = []
    try:
        for path, content in files.items():
            if content is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
                with new[path].open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
        for path, content in files.items():
            if path.exists():
                windows.patiently(path.rename, old[path])
            begun.append(path)
            if content is not None:
                windows.patiently(new[path].rename, path)
    except BaseException:
        for path in files:
            with suppress(OSError):
                new[path].unlink(missing_ok=True)
                if old[path].exists():
                    old[path].replace(path)
                elif path in begun:
                    path.unlink(missing_ok=True)
        for folder in made:
            with suppress(OSError):
                folder.rmdir()
        raise
    for path in old.values():
        with suppress(OSError):
            path.unlink(missing_ok=True)
