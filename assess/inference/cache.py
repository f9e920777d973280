"""Compiled code on disk: private to the user, safe under concurrent runs, and rebuilt when damaged.

An entry is a folder of numba's cache files and their checksums. It is named for everything that the machine
code depends on, and appears by one rename. Each process loads from its own checked copy.
"""

import hashlib
import importlib
import json
import os
import platform
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from assess.inference.progress import announce

MANIFEST = "checksums.json"
ENTRIES_KEPT = 200  # the most recently used; each is a megabyte or so

_lock = threading.RLock()


def cache_folder() -> Path | None:
    """None if there is nowhere that only this user can write: numba's files are code."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("ASSESS_CACHE") or user_cache_path("stock-assess")) / "kernels"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    if sys.platform == "win32":
        # Its permissions are not in `stat`, but a user's own profile is private by default.
        homes = (Path.home(), user_cache_path("stock-assess"))
        return folder if any(folder.resolve().is_relative_to(home.resolve()) for home in homes) else None
    return None if status.st_uid != os.getuid() or status.st_mode & 0o077 else folder


@contextmanager
def kept(sources: list[Path], *details: str) -> Iterator[bool]:
    """Keep what numba compiles and caches inside this block. It gives True if that is already there to load.

    `sources` and `details` are all that the code depends on, beside numba itself and the processor.
    """
    from numba.core import config

    folder = cache_folder()
    entry = folder and folder / _key(sources, details)
    with _lock, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        warm = entry is not None and _restore(entry, Path(scratch))
        if not warm:
            announce("Compiling the model, for this run and later ones")
        usual, config.CACHE_DIR = config.CACHE_DIR, scratch
        try:
            yield warm
        finally:
            config.CACHE_DIR = usual
        if entry is not None and not warm:
            with suppress(OSError):
                _store(Path(scratch), entry)


def compiled(module: str, sources: list[Path]) -> ModuleType:
    """Import a module that compiles its routines as it loads. `sources` hold all their code and constants."""
    with _lock:
        if module in sys.modules:
            return sys.modules[module]
        with kept(sources):
            return importlib.import_module(module)


def _key(sources: list[Path], details: tuple[str, ...]) -> str:
    import llvmlite.binding as llvm
    import numba
    import numpy

    parts: list[object] = [sys.version, numba.__version__, numpy.__version__, platform.platform(), *details]
    parts += [llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]
    for source in sources:
        # numba files its cache by path, and ignores it if the time stamp has moved.
        parts += [source, source.stat().st_mtime, source.read_bytes()]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _restore(entry: Path, scratch: Path) -> bool:
    try:
        checksums = json.loads((entry / MANIFEST).read_text())
        files = {name: (entry / name).read_bytes() for name in checksums}
        if not files or any(hashlib.sha256(files[name]).hexdigest() != checksums[name] for name in files):
            raise ValueError("damaged")
    except (OSError, ValueError, TypeError):
        shutil.rmtree(entry, ignore_errors=True)
        return False
    with suppress(OSError):
        os.utime(entry)
    for name, content in files.items():
        (scratch / name).parent.mkdir(exist_ok=True)
        (scratch / name).write_bytes(content)
    return True


def _store(scratch: Path, entry: Path) -> None:
    files = [path for path in scratch.rglob("*") if path.is_file()]
    if not any(path.suffix == ".nbc" for path in files):
        return  # numba cannot keep code that holds the address of another library's function
    checksums = {
        str(path.relative_to(scratch)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    }
    (scratch / MANIFEST).write_text(json.dumps(checksums))
    with tempfile.TemporaryDirectory(dir=entry.parent, prefix=".") as staging:
        # If another run got there first this fails, and its entry is as good as ours.
        Path(shutil.copytree(scratch, Path(staging) / "entry")).rename(entry)
    for old in sorted(entry.parent.glob("[!._]*"), key=lambda path: path.stat().st_mtime)[:-ENTRIES_KEPT]:
        shutil.rmtree(old, ignore_errors=True)
