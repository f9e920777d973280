"""Divide the last year's removals among a study's fleets."""

from collections.abc import Mapping

from assess.errors import InputError, suggest
from assess.operating import DEFAULT_FLEETS, Role
from assess.study.schema import Study


def fleet_shares(study: Study, last_catch: Mapping[str, float]) -> dict[str, tuple[Role, float]]:
    """Each fleet's role, and its share of that role's catch. `last_catch` is by column of data.catch."""
    present = {
        "managed": True,
        "other": bool(study.data and study.data.other_catch),
        "unreported": study.unreported,
    }
    found: dict[str, tuple[Role, float]] = {}
    for role, usual in DEFAULT_FLEETS.items():
        names = [name for name in study.fleets if study.role(name) == role]
        if names:
            found |= {name: (role, share) for name, share in _shares(study, names, last_catch).items()}
        elif present[role]:
            found[usual] = role, 1.0
    return found


def _shares(study: Study, names: list[str], last_catch: Mapping[str, float]) -> dict[str, float]:
    """Fleets with neither columns nor a share divide what is left equally."""
    total, given, claimed = sum(last_catch.values()), {}, []
    for name in names:
        fleet, place = study.fleets[name], f"{study.source}: fleets.{name}"
        managed = study.role(name) == "managed"
        columns = fleet.catch or ([name] if managed and name in last_catch and fleet.share is None else [])
        for column in columns:
            if column not in last_catch or not managed:
                hint = (
                    suggest(column, last_catch) if managed else "Only managed fleets have columns; use share."
                )
                raise InputError(f'{place}.catch: "{column}" is not a column of its catch. {hint}')
            if column in claimed or fleet.share is not None:
                raise InputError(f'{place}: "{column}" is shared out twice. Give it one fleet, and no share.')
            claimed.append(column)
        if columns:
            caught = sum(last_catch[column] for column in columns)
            given[name] = caught / total if total else len(columns) / len(last_catch)
        elif fleet.share is not None:
            given[name] = fleet.share
    rest, left = [name for name in names if name not in given], 1 - sum(given.values())
    if left < -0.005 or (not rest and left > 0.005):
        raise InputError(
            f"{study.source}: fleets: the shares of {', '.join(given)} come to {1 - left:.3g} of the catch. "
            "Make them sum to 1."
        )
    shares = {name: given.get(name, max(left, 0.0) / max(len(rest), 1)) for name in names}
    return {name: share / sum(shares.values()) for name, share in shares.items()}
