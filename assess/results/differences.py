"""How two assessments differ in their unit of weight, their priors and their settings."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from assess.errors import InputError
from assess.notes import Note
from assess.readers.series.records import records_of
from assess.results.format import plain
from assess.results.results import Results
from assess.study.names import plain as plain_name
from assess.study.names import tonnes_in
from assess.study.schema import Study

ALIKE = 0.25  # on the log scale; catches that differ by less than this may be revisions of each other
# The ratios between units in which the same catches are often given.
SLIPS = [ratio**power for ratio in (1e3, 1e6, 2204.62, 2.20462) for power in (1, -1)]
WORDS_ALONE = (
    "title",
    "notes",
    "cautions",
    "language",
    "catalogue",
    "translations",
)  # these change no figure


def usual_ratio(old: xr.DataArray, new: xr.DataArray) -> float:
    """The median of a yearly series over its earlier version, or NaN if they have no year in common."""
    ratios = (new.where(new > 0) / old.where(old > 0)).dropna("year").to_numpy()
    return float(np.median(ratios)) if len(ratios) else np.nan


def catch_ratio(old: xr.Dataset, new: xr.Dataset) -> float:
    """The usual ratio of the total catches in two sets of data."""
    if not all("catch" in data and data.sizes.get("year") for data in (old, new)):
        return np.nan
    before, now = (data["catch"].sum("fleet") + data["other_catch"] for data in (old, new))
    return usual_ratio(before, now)


def is_about(ratio: float, expected: float) -> bool:
    """Whether a ratio of figures is this one, give or take a revision."""
    return bool(abs(np.log(ratio / expected)) < ALIKE)


def conversion(study: Study, to: Study, names: tuple[str, str]) -> float:
    """The factor that turns one study's weights into another's unit. An error calls them by `names`."""
    tonnes, other = tonnes_in(study.unit), tonnes_in(to.unit)
    if study.unit == to.unit or (
        tonnes == other and (tonnes or plain_name(study.unit) == plain_name(to.unit))
    ):
        return 1.0
    for name, unitless in zip(names, (study, to), strict=True):
        if unitless.data is None:
            unit = to.unit if unitless is study else study.unit
            raise InputError(Note("comparing.no_unit", key="data.unit", name=name, unit=unit))
    if tonnes and other:
        return tonnes / other
    raise InputError(
        Note(
            "comparing.unlike_units",
            key="data.unit",
            first=names[0],
            second=names[1],
            unit=study.unit,
            to=to.unit,
        )
    )


def _flat(keys: Any, start: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(keys, Mapping) and not {"dist", "range"} & set(keys):
        for name, value in keys.items():
            yield from _flat(value, f"{start}.{name}" if start else str(name))
    elif keys is not None and keys != []:
        yield start, keys


def settings(results: Results) -> dict[str, Any]:
    """Every setting in force by its dotted key, and each prior in words under `priors.NAME`.

    A default is the one that the result's own release had, if that release knew the key.
    """
    in_force = dict(_flat(plain(results.study.model_dump())))
    in_force |= {key: x for key, x in _flat(results.record["resolved_study"]) if key in in_force}
    kept = {key: x for key, x in in_force.items() if key.partition(".")[0] not in (*WORDS_ALONE, "priors")}
    # The files give these times of year, where another study would have keys.
    if "series_timing" in (data := results.fit["constant_data"].to_dataset()).coords:
        timings = zip(data["series_survey"].values, data["series_timing"].values.tolist(), strict=True)
        kept |= {f"data.surveys.{name}.timing": timing for name, timing in timings}
    for name, times in records_of(data).query("role == 'index'").groupby("series")["time"]:
        if len(parts := (times % 1).round(4).unique()) == 1:  # so that one time is the whole series's
            kept[f"data.times.{name}"] = float(parts[0])
    return kept | {f"priors.{name}": prior["prior"] for name, prior in results.record["priors"].items()}


def as_text(setting: Any) -> str:
    """A setting as a study would write it, which is blank if it is not given."""
    if setting is None or isinstance(setting, str):
        return setting or ""
    if isinstance(setting, list):
        return f"[{', '.join(map(as_text, setting))}]"
    if isinstance(setting, Mapping):
        return "{ " + ", ".join(f"{key} = {as_text(value)}" for key, value in setting.items()) + " }"
    return f"{setting:.10g}" if isinstance(setting, float) else json.dumps(setting)


def differing(each: list[dict[str, Any]]) -> list[str]:
    """The keys whose settings are not all the same, with the priors first."""
    keys = dict.fromkeys(key for given in each for key in given)
    changed = [key for key in keys if len({as_text(given.get(key)) for given in each}) > 1]
    return sorted(changed, key=lambda key: not key.startswith("priors."))
