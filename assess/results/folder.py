"""A result folder appears whole or not at all, and never costs the user a file."""

import ctypes
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from uuid import uuid4

from assess.errors import InputError
from assess.notes import Note
from assess.results import windows
from assess.results.format import file_names, is_edited, read_record

ABANDONED = 24 * 3600  # seconds after which a half-written folder is taken to be a killed run's
LONGEST_FILE = 36  # letters in the name of any file of a result
DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


class KeptBeside(OSError):
    """A result could not take the place of an earlier one, and was saved beside it."""


def _previous(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.previous")


def located(folder: str | Path) -> Path:
    """The folder's absolute path. If a killed run left the result under a temporary name, it is put back."""
    folder = Path(folder).expanduser().resolve()
    with suppress(OSError, ValueError):
        if not folder.exists() and _previous(folder).is_dir():
            windows.patiently(_previous(folder).rename, folder)
    return folder


def require_writable(folder: Path) -> None:
    """Raise InputError unless a result can be written to this folder without harming other files."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(Note("results.is_a_file", folder=folder))
        if (
            folder.is_dir()
            and read_record(folder) is None
            and {p.name for p in folder.iterdir()} - DESKTOP_LITTER
        ):
            raise InputError(Note("results.holds_other_files", folder=folder))
        if Path.cwd().is_relative_to(folder) or os.path.ismount(folder):
            raise InputError(Note("results.working_folder", folder=folder))
        if fault := windows.name_fault(folder):
            raise InputError(Note("results.bad_name", folder=folder, fault=fault))
        nearest = next((parent for parent in folder.parents if parent.exists()), folder.parent)
        for place in (nearest, folder) if folder.is_dir() else (nearest,):
            # Not by tempfile, which on Windows tries again for hours where it has no permission.
            trial = place / _scratch_name(folder)
            try:
                trial.write_bytes(bytes(4096))
            finally:
                with suppress(OSError):
                    trial.unlink()
    except OSError as error:
        raise InputError(Note("results.cannot_write", path=folder, error=error.strerror)) from None


def require_replaceable(folder: Path, alternatives: Iterable[str] = ()) -> None:
    """Raise InputError, before any work is done, unless a result with these alternatives could be saved."""
    require_writable(folder)
    places = [f"alternatives/{place}/" for place in file_names(alternatives).values()]
    deepest = (
        folder.with_name(_scratch_name(folder))
        / "result"
        / (max(places, key=len, default="") + "x" * LONGEST_FILE)
    )
    if fault := windows.length_fault(deepest):
        raise InputError(Note("results.too_deep", folder=folder, fault=fault))
    if folder.exists():
        try:
            _set_aside(folder)
        except OSError as error:
            raise InputError(
                Note("results.cannot_replace", folder=folder, remedy=windows.what_to_close(folder, error))
            ) from None
        finally:
            located(folder)


def _scratch_name(folder: Path) -> str:
    return f".{folder.name}.writing-{uuid4().hex[:8]}"


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Give an empty folder to fill, which takes the place of `folder` if the block ends without an error.

    Files that the user added to an earlier result are carried over. If the earlier one cannot be moved, the
    new one is kept beside it, and KeptBeside says where.
    """
    require_writable(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    for old in folder.parent.iterdir():
        if old.name.startswith(f".{folder.name}.writing-") and time.time() - old.stat().st_mtime > ABANDONED:
            shutil.rmtree(old, ignore_errors=True)
    # Not by tempfile, whose folders on Windows pass on to their files a permission for the owner alone.
    scratch = folder.with_name(_scratch_name(folder))
    (new := scratch / "result").mkdir(parents=True)
    try:
        yield new
        for path in new.rglob("*"):
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        require_writable(folder)
        try:
            if folder.exists():
                _carry_over(folder, new)
                _swap(new, folder)
            else:
                windows.patiently(new.rename, folder)
        except PermissionError as error:
            kept = _keep_beside(new, folder)
            raise KeptBeside(
                Note(
                    "results.kept_beside",
                    folder=folder,
                    kept=kept,
                    remedy=windows.what_to_close(folder, error),
                )
            ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _keep_beside(new: Path, folder: Path) -> Path:
    names = (folder.with_name(f"{folder.name}-new{f'-{n}' * (n > 1)}") for n in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        new.rename(kept)
    except PermissionError:  # a virus scanner may hold one of the new files too
        shutil.copytree(new, kept, symlinks=True)
    return kept


def _as_written(folder: Path) -> set[Path]:
    """The files of a result, less those that are known to have been edited."""
    record = read_record(folder) or {}
    return {folder / name for name in record.get("files", []) if not is_edited(folder, name, record)}


def _carry_over(old: Path, new: Path) -> None:
    """What the user put in a result folder stays in it."""
    places = [old, *old.glob("alternatives/*")]  # an alternative may have been diagnosed on its own
    ours = {path for place in places for path in _as_written(place)}
    for path in old.rglob("*"):
        name = path.relative_to(old)
        if (
            path not in ours
            and not path.name.startswith(windows.OPEN_IN_OFFICE)
            and (path.is_symlink() or not path.is_dir())
        ):
            target = new / name
            while target.exists():
                target = target.with_stem(f"{target.stem}-yours")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, target, follow_symlinks=False)


def _exchange(a: Path, b: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    with suppress(OSError, AttributeError, TypeError):
        library, first, second = ctypes.CDLL(None), os.fsencode(a), os.fsencode(b)
        if hasattr(library, "renameat2"):
            return library.renameat2(-100, first, -100, second, 2) == 0  # AT_FDCWD, RENAME_EXCHANGE
        return library.renamex_np(first, second, 2) == 0  # macOS's RENAME_SWAP
    return False


def _swap(new: Path, folder: Path) -> None:
    if _exchange(new, folder):
        return
    try:
        _set_aside(folder)
        windows.patiently(new.rename, folder)
    finally:
        located(folder)
    shutil.rmtree(_previous(folder), ignore_errors=True)


def _set_aside(folder: Path) -> None:
    """Give the folder its temporary name, from which `located` brings it back."""
    shutil.rmtree(_previous(folder), ignore_errors=True)
    windows.patiently(folder.rename, _previous(folder))
