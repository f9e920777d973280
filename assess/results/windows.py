"""What Windows refuses and other systems allow: certain names, long paths, and moving a file that is open."""

import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from assess.notes import Note

RESERVED = {"con", "prn", "aux", "nul", "conin$", "conout$"}
RESERVED |= {port + digit for port in ("com", "lpt") for digit in "0123456789¹²³"}
MAX_PATH = 259
OPEN_IN_OFFICE = ("~$", ".~lock.")  # how Excel and LibreOffice start the name of the mark beside an open file
PAUSES = (0.1, 0.3, 0.6)  # seconds; virus scanners and search indexers hold a new file briefly


def in_use() -> bool:
    """Whether this is Windows."""
    return sys.platform == "win32"


def name_fault(path: Path) -> Note | None:
    """Why Windows cannot make a folder of this name, or None if it can or this is another system."""
    for part in path.parts[1:] if in_use() else ():
        if part.split(".")[0].rstrip().casefold() in RESERVED:
            return Note("results.device_name", name=part)
        if re.search(r'[<>:"|?*\x00-\x1f]|[. ]$', part):
            return Note("results.forbidden_letters")
    return None


def length_fault(path: Path) -> Note | None:
    """Why Windows cannot write a file at so long a path, or None if it can or this is another system."""
    if not in_use() or len(str(path)) <= MAX_PATH or _long_paths_allowed():
        return None
    return Note("results.long_paths", most=MAX_PATH, excess=len(str(path)) - MAX_PATH)


def _long_paths_allowed() -> bool:
    if sys.platform == "win32":
        with suppress(ImportError, OSError):
            import winreg

            with winreg.OpenKey(
                winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem"
            ) as key:
                return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
    return False


def patiently(move: Callable[[Path], object], target: Path) -> None:
    """Rename or replace, trying again for a second if something has the file open."""
    for pause in PAUSES:
        with suppress(PermissionError):
            move(target)
            return
        time.sleep(pause)
    move(target)


def is_open(path: Path) -> bool:
    """Whether another program holds this file, so that it cannot be moved or replaced."""
    if any(path.with_name(mark).exists() for mark in (f"~${path.name}", f".~lock.{path.name}#")):
        return True
    try:
        path.rename(path)
    except PermissionError:
        return True
    except OSError:
        pass
    return False


def what_to_close(folder: Path, error: OSError) -> Note:
    """The sentence that says which files keep a folder from being moved."""
    files = [
        path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(OPEN_IN_OFFICE)
    ]
    if held := [path.relative_to(folder).as_posix() for path in files if is_open(path)]:
        return Note("results.close_these", files=held[:5])
    return Note("results.close_any", error=error.strerror or error)
