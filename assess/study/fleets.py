"""How the catch is divided among a study's fleets."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.names import matches
from assess.study.schema import Study

ROUNDING = 0.005  # three shares of 0.333 are meant to make one


def own_columns(study: Study, columns: Collection[str]) -> dict[str, list[str]]:
    """The managed fleets that have columns of data.catch to themselves, with those columns."""
    by_fleet: dict[str, list[str]] = {}
    claimed = set()
    for name, fleet in study.fleets.items():
        managed = study.role(name) == "managed"
        if fleet.catch and not managed:
            raise InputError(Note("study.unmanaged_columns", key=f"fleets.{name}.catch", source=study.source))
        for written in fleet.catch or []:
            if not matches(written, columns):
                raise InputError(
                    Note(
                        "study.unknown_fleet_column",
                        key=f"fleets.{name}.catch",
                        source=study.source,
                        written=written,
                        hint=suggest(written, columns),
                    )
                )
        names = fleet.catch or [name] * (managed and fleet.share is None)
        for column in (column for written in names for column in matches(written, columns)):
            if column in claimed or fleet.share is not None:
                raise InputError(
                    Note(
                        "study.column_shared_twice", key=f"fleets.{name}", source=study.source, column=column
                    )
                )
            claimed.add(column)
            by_fleet.setdefault(name, []).append(column)
    spare = [column for column in columns if column not in claimed]
    unplaced = [
        name
        for name, fleet in study.fleets.items()
        if study.role(name) == "managed" and name not in by_fleet and fleet.share is None
    ]
    if len(spare) > 1 and len(unplaced) > 1:
        raise InputError(
            Note(
                "study.columns_unassigned",
                key="fleets",
                source=study.source,
                spare=spare,
                unplaced=unplaced,
                example=spare[0],
            )
        )
    return by_fleet


def shares(
    study: Study, names: Sequence[str], assumptions: list[Note], known: Mapping[str, float] | None = None
) -> dict[str, float]:
    """Each named fleet's share of these fleets' catch, adding up to one.

    A share comes from `known`, or the fleet's `share` key, or else is an equal part of what is left. Where
    several fleets divide the rest of a recorded catch, a note is added to `assumptions`.
    """
    written = {name: study.fleets[name].share for name in names if name in study.fleets}
    given = {name: share for name, share in written.items() if share is not None} | dict(known or {})
    rest, left = [name for name in names if name not in given], 1 - sum(given.values())
    if left < -ROUNDING or (not rest and left > ROUNDING):
        raise InputError(
            Note("study.shares_sum", key="fleets", source=study.source, given=given, total=1 - left)
        )
    if len(rest) > 1 and left > ROUNDING and study.data:
        assumptions.append(Note("study.equal_shares", rest=rest, share=left / len(rest)))
    unscaled = {name: given.get(name, max(left, 0.0) / max(len(rest), 1)) for name in names}
    return {name: share / sum(unscaled.values()) for name, share in unscaled.items()}


def latest_shares(catches: Mapping[str, Array]) -> dict[str, float]:
    """Each series' share in the last year that had any catch, or equal ones if none had."""
    years = np.column_stack(list(catches.values()))
    last = np.vstack([np.ones(len(catches)), years[years.sum(axis=1) > 0]])[-1]
    return dict(zip(catches, (last / last.sum()).tolist(), strict=True))
