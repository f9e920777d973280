"""From a study to models that are ready to fit. Whatever can be refused before sampling is refused here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
import xarray as xr

from assess.economics.keys import check
from assess.economics.sharing.shares import check_histories
from assess.errors import InputError
from assess.evaluation import keys as evaluation_keys
from assess.inference.draws import reported
from assess.inference.model import StockModel
from assess.logbooks.joining import with_indices
from assess.logbooks.store import standardised
from assess.notes import Note
from assess.projection.advice import years_to_project
from assess.readers import provenance
from assess.readers.series.single_values import without_indices
from assess.results.format import plain
from assess.results.language import corrections_in
from assess.store import PACKAGE, key_of
from assess.study.age import FLEET_TABLES, AgeData, GearKeys
from assess.study.economics import AccountKeys
from assess.study.load import StudyLike, alternatives, changed, load_study
from assess.study.schema import MAIN, Study


@dataclass(frozen=True)
class Prepared:
    """A study's model and each alternative's, by name; the study's own is first."""

    models: dict[str, StockModel]
    corrections: dict[str, str] | None = None  # from the study's catalogue

    @property
    def main(self) -> StockModel:
        """The study's own model."""
        return self.models[MAIN]


def _refuse_age_keys(study: Study) -> None:
    keys = ["biology"] * (study.biology is not None)
    keys += [
        f"data.{key}" for key in AgeData.model_fields if study.data and key in study.data.model_fields_set
    ]
    for name, fleet in study.fleets.items():
        keys += [
            f"fleets.{name}.{key}"
            for key in (*GearKeys.model_fields, "price_at_age")
            if key in fleet.model_fields_set
        ]
    if keys:
        raise InputError(*(Note("run.needs_ages", source=study.source, key=key) for key in keys))


def build(study: Study, data: xr.Dataset | None = None, *, rough: bool = False) -> StockModel:
    """`data` stands in for the study's files, as in a saved result. With `rough`, no logbook is sampled."""
    family = study.family.model_class(has_data=study.data is not None, continuous=study.continuous)
    check(study)
    if study.projection.advice_year and not study.continuous:
        raise InputError(
            Note("advice.needs_continuous_time", source=study.source, key="projection.advice_year")
        )
    if not study.family.ages:
        _refuse_age_keys(study)
    data = _read(study, family, rough) if data is None else reported(data)
    any_left = bool(data.sizes.get("series"))
    model = family(without_indices(study, provenance.left_out(data), any_left=any_left), data)
    if (year := model.next_year()) is not None:
        years_to_project(study.projection, year, study.sampler.chains * study.sampler.draws, study.source)
    return model


def _read(study: Study, family: Any, rough: bool) -> xr.Dataset:
    if not study.logbooks:
        return family.read(study)
    listed = study.data.index if study.data else None
    if study.data and listed:  # a logbook is an index whether or not it is listed
        others = [name for name in listed if name not in study.logbooks]
        study = study.model_copy(update={"data": study.data.model_copy(update={"index": others})})
    data = family.read(study)
    return with_indices(
        study, data, {name: standardised(study, name, rough=rough) for name in study.logbooks}
    )


def check_time_limit(seconds: float | None) -> None:
    """Raise InputError unless this is no limit, or a time above zero."""
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds < inf):
        raise InputError(Note("run.bad_time_limit", key="sampler.time_limit", given=repr(seconds)))


def with_sampling(study: StudyLike, seed: int | None, time_limit: float | None) -> Study:
    """The study with this seed and time limit in place of its own. The seed is each logbook's too."""
    check_time_limit(time_limit)
    study = load_study(study)
    if time_limit is not None:
        study = changed(study, {"sampler": {"time_limit": time_limit}})
    if seed is not None:
        study = changed(study, {"sampler": {"seed": seed}})
    if seed is not None and study.logbooks:
        study = changed(study, {"logbooks": {name: {"seed": seed} for name in study.logbooks}})
    return study


def prepare(
    study: StudyLike, seed: int | None = None, time_limit: float | None = None, *, rough: bool = False
) -> Prepared:
    """Read and check a study and its alternatives. `seed` and `time_limit` replace the study's own.

    Logbooks are standardised once all else is known to be sound, or with `rough` not at all.
    """
    study = with_sampling(study, seed, time_limit)
    corrections = corrections_in(study.folder / study.catalogue, study.language) if study.catalogue else None
    studies = {MAIN: study} | alternatives(study)
    models = {name: build(version, rough=True) for name, version in studies.items()}
    if len({models[name].next_year() for name in study.ensemble} - {None}) > 1:
        raise InputError(Note("run.members_end_apart", source=study.source, key="ensemble"))
    check_evaluation(models)
    for model in models.values():
        check_histories(model.study, model.fleet_catches)
    models |= {name: build(version) for name, version in studies.items() if version.logbooks and not rough}
    return Prepared(models, corrections)


def check_evaluation(models: Mapping[str, StockModel]) -> None:
    """Raise InputError if the main study's evaluation could not be run on these models."""
    if (study := models[MAIN].study).evaluation:
        truths = {
            name: evaluation_keys.Truth(model.study, model.records(), poached=bool(model.study.unreported))
            for name, model in models.items()
        }
        evaluation_keys.check(study, truths)


def fit_key(model: StockModel, *, reading: bool = True) -> str:
    """Differs whenever the posterior could: with the data, the priors, the sampler or the package's code.

    Without `reading`, it is the same however the same data were read.
    """
    study = model.study
    later = {
        "title",
        "language",
        "catalogue",
        "translations",
        "notes",
        "cautions",
        "likelihood",
        "logbooks",  # their indices are in the data
        "advice",
        "projection",
        "economics",
        "evaluation",
        "game",
        "games",
        "alternatives",
        "ensemble",
    }
    settings = study.model_dump(exclude=later | {"fleets"} | (set() if reading else {"data"}))
    settings["sampler"]["lengthened"] = study.sampler.may_lengthen
    if settings.get("data"):
        settings["data"] |= {"file": None, "unit": None}
    if study.family.ages:
        settings["fleets"] = {
            name: f.model_dump(
                exclude={"title", *AccountKeys.model_fields, *(() if reading else FLEET_TABLES)}
            )
            for name, f in study.fleets.items()
        }
    # Not all are under [priors]: the prices of a per-recruit study are in its posterior.
    settings["priors"] = {name: [p.dist, p.params, p.lower, p.upper] for name, p in model.priors.items()}
    variables = sorted(model.data.variables.items(), key=lambda item: str(item[0]))
    data = [repr((name, variable.dims, np.asarray(variable).tolist())) for name, variable in variables]
    return key_of(json.dumps(plain(settings)), *data, PACKAGE)
