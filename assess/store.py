"""Work that is kept for later runs: keyed by its content, written whole, and private to the user."""

import hashlib
import os
import sys
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from uuid import uuid4

PACKAGE = Path(__file__).parent  # in a key, it stands for all of our code
ENTRIES_KEPT = 200  # of each kind, the most recently used; each is a megabyte or so


def key_of(*parts: str | bytes | Path) -> str:
    """A digest of these parts. A path stands for the source in it, wherever and whenever that was written."""
    digest = hashlib.sha256()
    for part in parts:
        content = (
            _source(part) if isinstance(part, Path) else part.encode() if isinstance(part, str) else part
        )
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()[:32]


@cache
def _source(path: Path) -> bytes:
    """Read once, since a file that is edited later is not the code that this process runs."""
    files = sorted([*path.rglob("*.py"), *path.rglob("*.toml")]) if path.is_dir() else [path]
    return b"".join(file.read_bytes() for file in files)


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """Give a file to write, which takes the place of `path` only if the block ends well."""
    part = path.with_name(f"{uuid4().hex}.part")
    try:
        yield part
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def cache_folder() -> Path | None:
    """None if there is nowhere that only this user can write, since compiled code is run from it."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("ASSESS_CACHE") or user_cache_path("stock-assess")) / "entries"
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


@dataclass(frozen=True)
class Entry:
    """Named files in the user's cache, as one zip file. If the cache cannot be used, nothing is kept."""

    kind: str
    key: str

    @property
    def _path(self) -> Path | None:
        return (folder := cache_folder()) and folder / f"{self.kind}-{self.key}.zip"

    def load(self) -> dict[str, bytes] | None:
        """The files by name, or None if the entry is missing or fails its checksums."""
        if not (path := self._path):
            return None
        try:
            with zipfile.ZipFile(path) as archive:
                files = {name: archive.read(name) for name in archive.namelist()}
        except Exception:  # zipfile has a dozen errors for a damaged file
            return None
        with suppress(OSError):
            os.utime(path)
        return files or None

    def save(self, files: Mapping[str, bytes]) -> None:
        """Keep these files, and drop the entries of this kind that have gone longest unused."""
        if not (path := self._path):
            return
        with suppress(OSError):
            with whole(path) as part, zipfile.ZipFile(part, "w") as archive:
                for name, content in files.items():
                    archive.writestr(name, content)
            by_age = sorted(path.parent.glob(f"{self.kind}-*.zip"), key=lambda entry: entry.stat().st_mtime)
            for old in by_age[:-ENTRIES_KEPT]:
                old.unlink()
                old.with_suffix(".lock").unlink(missing_ok=True)

    @contextmanager
    def claimed(self, on_wait: Callable[[], None] = lambda: None) -> Iterator[dict[str, bytes] | None]:
        """Give the files, or else None while holding the entry's lock, so that only one process makes them.

        `on_wait` is called if another process holds it. The system frees the lock of a process that dies.
        """
        from filelock import FileLock, Timeout

        files, path = self.load(), self._path
        with ExitStack() as held:
            if files is None and path:
                with suppress(OSError, NotImplementedError):  # some network drives have no locks
                    lock = FileLock(path.with_suffix(".lock"))
                    try:
                        held.enter_context(lock.acquire(blocking=False))
                    except Timeout:
                        on_wait()
                        held.enter_context(lock)
                if (files := self.load()) is not None:
                    held.close()
            yield files
