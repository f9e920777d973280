"""Divide the last year's removals among a study's fleets."""

from collections.abc import Mapping

from assess.notes import Note
from assess.stock.operating import DEFAULT_FLEETS, Array, Role
from assess.study.fleets import latest_shares, own_columns, shares
from assess.study.schema import Study


def fleet_shares(
    study: Study, catches: Mapping[str, Array], assumptions: list[Note]
) -> dict[str, tuple[Role, float]]:
    """Each fleet's role, and its share of that role's catch. `catches` are the columns of data.catch."""
    last = latest_shares(catches) if catches else {}
    owned = own_columns(study, catches)
    known = {name: sum(last[column] for column in its_columns) for name, its_columns in owned.items()}
    assumptions += [
        Note("production.fleet_share", name=name, columns=its_columns, share=known[name])
        for name, its_columns in owned.items()
        if len(catches) > 1
    ]
    present = {
        "managed": True,
        "other": study.data and study.data.other_catch,
        "unreported": study.unreported,
    }
    by_fleet: dict[str, tuple[Role, float]] = {}
    for role in DEFAULT_FLEETS:
        names = study.fleets_in(role)
        if present[role] or any(study.role(name) == role for name in study.fleets):
            divided = shares(study, names, assumptions, known if role == "managed" else None)
            by_fleet |= {name: (role, share) for name, share in divided.items()}
    return by_fleet
