"""A result folder appears whole or not at all, and never costs the user a file."""

import ctypes
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from assess.errors import InputError
from assess.results.format import read_record

ABANDONED = 24 * 3600  # seconds after which a half-written folder is taken to be a killed run's
DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def _previous(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.previous")


def located(folder: str | Path) -> Path:
    """The folder's absolute path. If a killed run left the result under a temporary name, it is put back."""
    folder = Path(folder).expanduser().resolve()
    with suppress(OSError, ValueError):
        if not folder.exists() and _previous(folder).is_dir():
            _previous(folder).rename(folder)
    return folder


def require_writable(folder: Path) -> None:
    """Raise InputError unless a result can be written to this folder without harming other files."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file. Name a folder for the results.")
        if (
            folder.is_dir()
            and read_record(folder) is None
            and {p.name for p in folder.iterdir()} - DESKTOP_LITTER
        ):
            raise InputError(
                f"{folder}: holds files that are not an assess result, so it is left alone. Name a new or "
                "empty folder."
            )
        if Path.cwd().is_relative_to(folder) or os.path.ismount(folder):
            raise InputError(
                f"{folder}: is the working folder or a mount point, and a result folder is replaced whole. "
                "Work from outside it, or name a folder within it."
            )
        nearest = next(parent for parent in folder.parents if parent.exists())
        for place in (nearest, folder) if folder.is_dir() else (nearest,):
            with tempfile.NamedTemporaryFile(
                dir=place, prefix=f".{folder.name}.writing-", buffering=0
            ) as trial:
                trial.write(bytes(4096))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from None


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Give an empty folder to fill, which takes the place of `folder` if the block ends without an error.

    Files that the user added to an earlier result are carried over.
    """
    require_writable(folder)
    folder.parent.mkdir(parents=True, exist_ok=True)
    prefix = f".{folder.name}.writing-"
    for old in folder.parent.iterdir():
        if old.name.startswith(prefix) and time.time() - old.stat().st_mtime > ABANDONED:
            shutil.rmtree(old, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=prefix, ignore_cleanup_errors=True) as scratch:
        new = Path(scratch) / "result"
        new.mkdir()
        yield new
        for path in new.rglob("*"):
            if path.is_file():
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        require_writable(folder)
        if folder.exists():
            _carry_over(folder, new)
            _swap(new, folder)
        else:
            new.rename(folder)


def _carry_over(old: Path, new: Path) -> None:
    """What the user put in a result folder stays in it."""
    places = [old, *old.glob("alternatives/*")]  # an alternative may have been diagnosed on its own
    ours = {place / name for place in places for name in (read_record(place) or {}).get("files", [])}
    for path in old.rglob("*"):
        name = path.relative_to(old)
        if path not in ours and (path.is_symlink() or not path.is_dir()):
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
    previous = _previous(folder)
    shutil.rmtree(previous, ignore_errors=True)
    try:
        folder.rename(previous)
        new.rename(folder)
    finally:
        located(folder)
    shutil.rmtree(previous, ignore_errors=True)
