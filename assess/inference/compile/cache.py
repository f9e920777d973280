"""numba's machine code in the store, under a key of all that the code depends on.

Each process loads from its own checked copy of an entry.
"""

import importlib
import platform
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from assess.inference.compile.linking import optimised_once
from assess.inference.progress import announce, tell
from assess.notes import Note
from assess.store import Entry, key_of

_lock = threading.RLock()


@dataclass(frozen=True)
class ScratchLocator:
    """Tells numba where a function is cached. Its own locators go by the source's path and time stamp."""

    folder: str
    line: int

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        from numba.core import config

        return cls(config.CACHE_DIR, function.__code__.co_firstlineno)

    def ensure_cache_path(self) -> None:
        pass

    def get_cache_path(self) -> str:
        return self.folder

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self.line)


@contextmanager
def kept(sources: Sequence[Path], *details: str) -> Iterator[bool]:
    """Keep what numba compiles and caches inside this block. It gives True if that is already there to load.

    `sources` and `details` are all that the code depends on, beside numba itself and the processor.
    """
    entry = Entry("code", key_of(_machine(), *details, *sources))
    with (
        _lock,
        entry.claimed(lambda: tell(Note("sampling.waiting"))) as files,
        _caching_in_scratch() as scratch,
    ):
        if files:
            for name, content in files.items():
                (scratch / Path(name).name).write_bytes(content)
            yield True
            return
        announce(Note("sampling.compile_step"))
        tell(Note("sampling.compiling"))
        with optimised_once():
            yield False
        if any(scratch.glob("*.nbc")):
            entry.save({path.name: path.read_bytes() for path in scratch.iterdir()})


def compiled(module: str, sources: Sequence[Path]) -> ModuleType:
    """Import a module that compiles its routines as it loads. `sources` hold all their code and constants."""
    with _lock:
        if module in sys.modules:
            return sys.modules[module]
        with kept(sources, module):
            return importlib.import_module(module)


@contextmanager
def _caching_in_scratch() -> Iterator[Path]:
    from numba.core import config

    usual = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = scratch, f"{__name__}.ScratchLocator"
        try:
            yield Path(scratch)
        finally:
            config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = usual


def _machine() -> str:
    import numba
    import numpy
    from numba.core.registry import cpu_target

    processor = cpu_target.target_context.codegen().magic_tuple()
    return repr([sys.version, numba.__version__, numpy.__version__, platform.libc_ver(), processor])
