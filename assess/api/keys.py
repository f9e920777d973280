"""From the keywords of a Stock's calls to changes in its study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assess import limits
from assess.api.arrays import whole
from assess.economics import keys as game_keys
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.operating import DEFAULT_FLEETS
from assess.study.advice import Advice
from assess.study.base import Section
from assess.study.load import as_written, merge, with_keys
from assess.study.projection import Projection
from assess.study.schema import Study

Keys = Mapping[str, Any]
POLICIES = ("catch", "harvest_rate", "f_msy", "f_target", "effort_multiple", "size_limit", "rules")
SHARED = ("interim_catch", "unreported", "release_mortality", "creep_years")  # of [projection], by every call


def plain(value: Any) -> Any:
    """The value as a study file would hold it, with lists and Python's own numbers in place of NumPy's."""
    if isinstance(value, Mapping):
        return {key: plain(inner) for key, inner in value.items()}
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    return [plain(inner) for inner in value] if isinstance(value, list | tuple | range) else value


def sections(seed: Any = None, **given: Any) -> dict[str, Any]:
    """The sections that a call was given, each of which must be a table of keys."""
    for name, keys in given.items():
        if not isinstance(keys, Mapping | None):
            raise InputError(Note("api.not_a_dict", key=name, kind=type(keys).__name__, section=name))
    chosen = {name: plain(keys) for name, keys in given.items() if keys}
    return chosen | ({} if seed is None else {"sampler": {"seed": plain(seed)}})


def laid_over(study: Study, given: Keys, first: int, years: Any = None) -> Study:
    """The study with these sections laid over its own, projecting so many `years` from the year `first`."""
    if not given and years is None:
        return study
    written = as_written(study)
    check_new_fleets(study, given.get("fleets", {}))
    projection = _projecting(written.get("projection", {}), given.get("projection", {}), first, years)
    return with_keys(study, merge(written, given) | {"projection": projection})


def check_new_fleets(study: Study, fleets: Keys) -> None:
    """Refuse a fleet that is new beside the study's managed ones, unless it says what part it takes."""
    if not any(study.role(name) == "managed" for name in study.fleets):
        return
    for name, keys in fleets.items():
        placed = not isinstance(keys, Mapping) or {"share", "role", "catch"} & set(keys)
        if name not in (*study.fleets, DEFAULT_FLEETS["other"], DEFAULT_FLEETS["unreported"]) and not placed:
            raise InputError(
                Note("api.new_fleet", key=f"fleets.{name}", suggestion=suggest(str(name), study.fleets))
            )


def _projecting(written: Keys, given: Keys, first: int, years: Any) -> dict[str, Any]:
    """The keys of [projection]. Any policy that is given takes the place of all the study's."""
    replaced = POLICIES if set(given) & set(POLICIES) else ()
    keys = {key: value for key, value in written.items() if key not in replaced} | dict(given)
    keys = {key: value for key, value in keys.items() if value is not None}
    if years is None:
        return keys
    if "to" in given:
        raise InputError(Note("api.two_ends", key="years"))
    return keys | {"to": first + whole("years", years, 1, limits.YEARS) - 1}


def divided(keys: Keys, section: type[Section], projection: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Divide keys between this section and [projection], whose keys may also come in `projection`."""
    given = sections(projection=projection).get("projection", {})
    # Games and evaluations take no policies, so those are no near miss for one of their keys.
    shared = Projection.model_fields if section is Advice else SHARED
    for key in keys:
        if key not in (known := [*section.model_fields, *shared]):
            raise InputError(Note("api.unknown_key", key=key, suggestion=suggest(key, known)))
        if key in given and key not in section.model_fields:
            raise InputError(Note("api.given_twice", key=key))
    inside = {key: value for key, value in keys.items() if key in section.model_fields}
    return inside, given | {key: value for key, value in keys.items() if key not in inside}


def playing(study: Study, name: str | None, keys: Keys) -> dict[str, Any]:
    """Changes that leave the study with one game: the one of this name, its only one, or a new one."""
    games, written = game_keys.games(study), as_written(study)
    if name is not None and name not in games:
        if {"type", "strategies"} & set(keys):
            return {"games": {name: plain(keys)}}
        raise InputError(
            Note("api.unknown_game", key="name", name=name, suggestion=suggest(str(name), games))
        )
    if name is None and not (games and not {"type", "strategies"} & set(keys)):
        if not keys:
            raise InputError(Note("api.no_game", key="play"))
        return {"game": plain(keys)}
    if name is None and len(games) > 1:
        raise InputError(Note("api.several_games", key="name", games=games))
    name = name or next(iter(games))
    if games[name] is study.game:
        return {"game": written["game"] | plain(keys)}
    return {"games": {name: written["games"][name] | plain(keys)}}
