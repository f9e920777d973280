"""Tell whoever is watching how far a long step has come."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from assess.notes import Note

# What is being done, how much of it is done, and how much there is (None if unknown).
Watcher = Callable[[str, int, int | None], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Send the progress of work inside this block to `watcher`, or nowhere if it is None."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def announce(step: Note, done: int = 0, total: int | None = None) -> None:
    """Say what is being done, and how much of its `total` is finished."""
    if watcher := _watcher.get():
        watcher(step, done, total)


def tell_read(lines: list[str]) -> None:
    """Report what was read from a study's files. It is logged to "assess.read" as INFO."""
    if lines:
        logging.getLogger("assess.read").info("\n  ".join([Note("run.read"), *lines]) + "\n")


def tell(news: str) -> None:
    """Report something that should stay on the screen, such as a retry. It is logged to "assess" as INFO."""
    logging.getLogger("assess").info(news)
