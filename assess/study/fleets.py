"""How the catch is divided among a study's fleets."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from assess.errors import InputError, suggest
from assess.stock.operating import Array
from assess.study.names import matches
from assess.study.schema import Study

ROUNDING = 0.005  # three shares of 0.333 are meant to make one


def own_columns(study: Study, columns: Collection[str]) -> dict[str, list[str]]:
    """The managed fleets that have columns of data.catch to themselves, with those columns."""
    found: dict[str, list[str]] = {}
    claimed = set()
    for name, fleet in study.fleets.items():
        place, managed = f"{study.source}: fleets.{name}", study.role(name) == "managed"
        if fleet.catch and not managed:
            raise InputError(f"{place}.catch: only a managed fleet has columns. Give it a share.")
        for written in fleet.catch or []:
            if not matches(written, columns):
                raise InputError(
                    f'{place}.catch: "{written}" is not in data.catch. {suggest(written, columns)}'
                )
        names = fleet.catch or [name] * (managed and fleet.share is None)
        for column in (column for written in names for column in matches(written, columns)):
            if column in claimed or fleet.share is not None:
                raise InputError(f'{place}: "{column}" is shared out twice. Give it one fleet, and no share.')
            claimed.add(column)
            found.setdefault(name, []).append(column)
    spare = [column for column in columns if column not in claimed]
    unplaced = [
        name
        for name, fleet in study.fleets.items()
        if study.role(name) == "managed" and name not in found and fleet.share is None
    ]
    if len(spare) > 1 and len(unplaced) > 1:
        raise InputError(
            f"{study.source}: fleets: it is not clear which of the columns {', '.join(spare)} belong to "
            f'{", ".join(unplaced)}. Give each fleet its own, as in catch = ["{spare[0]}"], or a share.'
        )
    return found


def shares(
    study: Study, names: Sequence[str], assumptions: list[str], known: Mapping[str, float] | None = None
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
            f"{study.source}: fleets: the shares of {', '.join(given)} come to {1 - left:.3g} of the catch. "
            "Make them sum to 1."
        )
    if len(rest) > 1 and left > ROUNDING and study.data:
        assumptions.append(
            f"The fleets {', '.join(rest)} have no share, so each is given {left / len(rest):.0%}."
        )
    found = {name: given.get(name, max(left, 0.0) / max(len(rest), 1)) for name in names}
    return {name: share / sum(found.values()) for name, share in found.items()}


def latest_shares(catches: Mapping[str, Array]) -> dict[str, float]:
    """Each series' share in the last year that had any catch, or equal ones if none had."""
    years = np.column_stack(list(catches.values()))
    last = np.vstack([np.ones(len(catches)), years[years.sum(axis=1) > 0]])[-1]
    return dict(zip(catches, (last / last.sum()).tolist(), strict=True))
