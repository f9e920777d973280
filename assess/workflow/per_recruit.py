"""Yield per recruit in Python, from arrays or from a per-recruit study."""

from inspect import signature
from typing import Any

import numpy as np
import xarray as xr

from assess.age.per_recruit.model import PerRecruitModel
from assess.api.ages import per_recruit_from_arrays
from assess.errors import InputError
from assess.inference.fit import sample
from assess.notes import Note
from assess.results.results import Results
from assess.study.load import StudyLike, load_study
from assess.workflow.prepare import build


def per_recruit(
    study: StudyLike | Results | None = None,
    *,
    natural_mortality: Any = None,
    weight: Any = None,
    selectivity: Any = None,
    maturity: Any = None,
    F: Any = None,
    price: Any = None,
    first_age: int | None = None,
    plus_group: bool = True,
    catch_weight: Any = None,
    f_before_spawning: Any = 0.0,
    m_before_spawning: Any = 0.0,
) -> xr.Dataset:
    """What one recruit gives over its life, for every draw.

    From arrays, as `Stock.age_structured` takes them, it gives curves as (F, draw) over the rates `F`, with
    the reference points. From a study of type "per-recruit", or its results, it gives each fleet's yield and
    revenue as (case, fleet, draw), before and after any change of gear.
    """
    given = {name: value for name, value in locals().items() if name != "study"}
    if study is None:
        return per_recruit_from_arrays(given)
    defaults = signature(per_recruit).parameters
    if also := [name for name, value in given.items() if value is not defaults[name].default]:
        raise InputError(Note("api.study_or_arrays", key=also[0]))
    loaded = study.study if isinstance(study, Results) else load_study(study)
    if not loaded.family.per_recruit:
        raise InputError(
            Note("api.not_per_recruit", source=loaded.source, key="model.type", type=loaded.model.type)
        )
    model = build(loaded)
    assert isinstance(model, PerRecruitModel)
    fit = study.fit if isinstance(study, Results) else sample(model).tree
    draws, cases = model.unpack(fit["posterior"].to_dataset()), ["before", "after"][: 1 + model.changes]
    outcomes = [model.outcome(draws, after=case == "after") for case in cases]
    fleets, count = list(outcomes[0]["yield"]), len(outcomes[0]["yield"]["total"])
    variables = {
        f"{measure}_per_recruit": (
            ("case", "fleet", "draw"),
            [[outcome[measure].get(name, np.full(count, np.nan)) for name in fleets] for outcome in outcomes],
        )
        for measure in ("yield", "revenue")
        if outcomes[0][measure]
    }
    return xr.Dataset(variables, {"case": cases, "fleet": fleets, "draw": np.arange(count)})
