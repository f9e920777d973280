"""One time limit for a whole run. Samplers stop at it, and steps that a result can do without are dropped."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from math import inf

_of_run: ContextVar[float] = ContextVar("of_run", default=inf)  # by `time.monotonic`
_of_step: ContextVar[float] = ContextVar("of_step", default=inf)


class OutOfTime(BaseException):
    """The time limit passed during an `interruptible` step. Like an interrupt, it is no failure of a job."""


def after(seconds: float | None) -> float:
    """When a step that may take so long must end, or sooner if the run must."""
    return min(time.monotonic() + (seconds or inf), _of_run.get())


@contextmanager
def _until(moment: ContextVar[float], seconds: float | None) -> Iterator[None]:
    token = moment.set(after(seconds))
    try:
        yield
    finally:
        moment.reset(token)


def whole_run(seconds: float | None) -> AbstractContextManager[None]:
    """Everything in the block shares this many seconds."""
    return _until(_of_run, seconds)


def interruptible() -> AbstractContextManager[None]:
    """In the block, `check` raises OutOfTime once the run's time is up."""
    return _until(_of_step, None)


def check() -> None:
    """A long loop calls this wherever it can be abandoned."""
    if time.monotonic() > _of_step.get():
        raise OutOfTime
