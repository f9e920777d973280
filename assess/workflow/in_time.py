"""The steps of a run that are dropped if its time limit passes."""

from collections.abc import Callable
from typing import Any, TypeVar

from assess import deadline
from assess.notes import Note

Outcome = TypeVar("Outcome")


def in_time(step: Callable[[], Outcome], name: str, dropped: list[str]) -> Outcome | None:
    """What the step gives. If time runs out first it gives None, and its name joins those `dropped`."""
    try:
        with deadline.interruptible():
            return step()
    except deadline.OutOfTime:
        dropped.append(name)
        return None


def marked(record: dict[str, Any], dropped: list[str]) -> dict[str, Any]:
    """A result's record, with a caveat for each step that was dropped and their names under `unfinished`."""
    caveats = [Note(f"run.dropped_{name}", key="sampler.time_limit") for name in dropped]
    added = {"unfinished": record.get("unfinished", []) + dropped, "caveats": record["caveats"] + caveats}
    return record | added if dropped else record


def unmarked(record: dict[str, Any], name: str) -> dict[str, Any]:
    """The record without its marks for one step, which is being done again."""
    if name not in record.get("unfinished", []):
        return record
    caveats = [note for note in record["caveats"] if note.code != f"run.dropped_{name}"]
    return record | {
        "unfinished": [step for step in record["unfinished"] if step != name],
        "caveats": caveats,
    }
