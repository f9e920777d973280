"""From the keywords of a Stock's calls to changes in its study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assess import limits
from assess.api.arrays import whole
from assess.economics import keys as game_keys
from assess.errors import InputError, suggest
from assess.study.advice import Advice
from assess.study.load import as_written, merge, with_keys
from assess.study.projection import Projection
from assess.study.schema import Study

Keys = Mapping[str, Any]
POLICIES = ("catch", "harvest_rate", "f_msy", "f_target", "effort_multiple", "size_limit", "rules")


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
            raise InputError(f"{name}: is a {type(keys).__name__}. Give a dict with the keys of [{name}].")
    chosen = {name: plain(keys) for name, keys in given.items() if keys}
    return chosen | ({} if seed is None else {"sampler": {"seed": plain(seed)}})


def laid_over(study: Study, given: Keys, first: int, years: Any = None) -> Study:
    """The study with these sections laid over its own, projecting so many `years` from the year `first`."""
    if not given and years is None:
        return study
    written = as_written(study)
    projection = _projecting(written.get("projection", {}), given.get("projection", {}), first, years)
    return with_keys(study, merge(written, given) | {"projection": projection})


def _projecting(written: Keys, given: Keys, first: int, years: Any) -> dict[str, Any]:
    """The keys of [projection]. Any policy that is given takes the place of all the study's."""
    replaced = POLICIES if set(given) & set(POLICIES) else ()
    keys = {key: value for key, value in written.items() if key not in replaced} | dict(given)
    keys = {key: value for key, value in keys.items() if value is not None}
    if years is None:
        return keys
    if "to" in given:
        raise InputError("years: and `to` both say when the projection ends. Give one.")
    return keys | {"to": first + whole("years", years, 1, limits.YEARS) - 1}


def advising(keys: Keys) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of [advice] among these, and those of [projection]."""
    for key in keys:
        if key not in (known := Advice.model_fields | Projection.model_fields):
            raise InputError(f"{key}: is not a key of [advice] or [projection]. {suggest(key, known)}")
    advice = {key: value for key, value in keys.items() if key in Advice.model_fields}
    return advice, {key: value for key, value in keys.items() if key not in advice}


def playing(study: Study, name: str | None, keys: Keys) -> dict[str, Any]:
    """Changes that leave the study with one game: the one of this name, its only one, or a new one."""
    games, written = game_keys.games(study), as_written(study)
    if name is not None and name not in games:
        raise InputError(f'name: the study has no game "{name}". {suggest(str(name), games)}')
    if name is None and not (games and not {"type", "strategies"} & set(keys)):
        if not keys:
            raise InputError('play: there is no game. Give strategies, or type="steady-state" or "dynamic".')
        return {"game": plain(keys)}
    if name is None and len(games) > 1:
        raise InputError(f"name: the study has several games. Give one of: {', '.join(games)}.")
    name = name or next(iter(games))
    if games[name] is study.game:
        return {"game": written["game"] | plain(keys)}
    return {"games": {name: written["games"][name] | plain(keys)}}
