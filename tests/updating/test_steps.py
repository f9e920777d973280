"""Each step of a bridge has the data that a user would get by making those changes by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import assess
from assess.workflow.prepare import build, fit_key
from assess.workflow.updating import bridge, changes
from assess.workflow.updating.matching import match
from tests.age import stocks
from tests.helpers import simulated_stock, study_of

NEW = simulated_stock()
BOTH = {"index": ["cpue", "survey"]}


def planned(old, new, factor=1.0):
    """The steps that have a model, by name, and the figures that changed."""
    matched = match(build(old).data, build(new).data, factor)
    figures = changes.of_figures(matched)
    earlier = SimpleNamespace(study=old, record={"fit_key": "", "versions": {}})
    return {
        step.name: step
        for step in bridge.steps(earlier, build(new), matched, set(figures["kind"]))
        if step.changes
    }, figures


def assert_by_hand(steps, studies):
    assert list(steps) == list(studies)
    for name, study in studies.items():
        assert steps[name].posterior_key == fit_key(build(study), reading=False), name


def by_hand():
    """The table after each step. The CPUE comes a year late, and the survey skips the new year."""
    new = NEW.assign(cpue=NEW["cpue"].where(NEW["year"] < 2024))
    indices = new[:-1].assign(cpue=new["cpue"].where(new["year"] < 2023))
    catches = indices.assign(cpue=indices["cpue"] * 1.5)
    catches.loc[5, "survey"], catches.loc[6, "survey"] = np.nan, 400.0
    old = catches.assign(catch=catches["catch"].mask(catches["year"] == 2023, 20.0))
    passed = new.assign(cpue=indices["cpue"])
    return {
        "software": old,
        "revised catches": catches,
        "revised indices": indices,
        "new catches": passed,
        "new indices": new,
    }


@pytest.mark.parametrize("model", [{}, {"preset": "spict", "type": "schaefer"}], ids=["yearly", "continuous"])
def test_a_production_model(model):
    studies = {name: study_of(table, data=BOTH, model=model) for name, table in by_hand().items()}
    steps, figures = planned(studies["software"], studies["new indices"])
    assert_by_hand(steps, studies)
    assert figures.groupby("kind", sort=False).size().to_dict() == {
        "revised catches": 1,
        "revised indices": 25,
        "new catches": 1,
        "new indices": 1,
    }
    assert figures.iloc[0][["series", "year", "old", "new"]].tolist() == ["catch", 2023, 20, NEW["catch"][23]]


@pytest.mark.parametrize("kind", ["catch-at-age", "vpa"])
def test_a_model_of_catch_at_age(kind, tmp_path):
    truth = stocks.simulate(2, 20)
    survey, short = stocks.index(truth, 0.15), replace(truth, years=truth.years[:-1])
    late, wrong = survey.copy(), truth.catch[:-1].copy()
    late[-1], wrong[-1, 2] = np.nan, 1.0
    files = {
        "software": (short, wrong, 2 * survey[:-1]),
        "revised catches": (short, truth.catch[:-1], 2 * survey[:-1]),
        "revised indices": (short, truth.catch[:-1], survey[:-1]),
        "new catches": (truth, truth.catch, late),
        "new indices": (truth, truth.catch, survey),
    }
    studies = {
        name: assess.load_study(
            {"data": stocks.write_lowestoft(tmp_path / name, *parts), "model": {"type": kind}}
        )
        for name, parts in files.items()
    }
    steps, figures = planned(studies["software"], studies["new indices"])
    if kind == "vpa":  # with no survey in its last year it would be untuned
        assert steps.pop("new catches").model is None and studies.pop("new catches")
    assert_by_hand(steps, studies)
    assert figures.iloc[0][["series", "year", "age", "old"]].tolist() == [
        "catch_numbers",
        truth.years[-2],
        3,
        1,
    ]


def test_another_unit_and_new_names_are_no_revisions():
    old = study_of(NEW[:-1], data=BOTH, priors={"q": {"survey": 0.6}})
    table = NEW.assign(north=NEW["catch"] * 250, south=NEW["catch"] * 750, survey=NEW["survey"] * 1000)
    table = table.drop(columns="catch").rename(columns={"cpue": "longline"})
    new = study_of(table, data={"unit": "kg", "catch": ["north", "south"], "index": ["longline", "survey"]})
    steps, figures = planned(old, new, 1000.0)
    assert figures["new"].tolist() == pytest.approx([1000 * NEW["catch"][24], NEW["cpue"][24]])
    data = steps["new indices"].model.data
    assert data["catch"][:, 0].values == pytest.approx(NEW["catch"].values)
    assert data["index"].values == pytest.approx(NEW[["cpue", "survey"]].values, nan_ok=True)


def test_earlier_years_are_revisions_and_a_decided_catch_moves_on_with_time():
    old = study_of(NEW[3:-1], projection={"interim_catch": 50, "to": 2026})
    steps, figures = planned(old, study_of(NEW, projection={"interim_catch": 60, "to": 2027}))
    assert figures.query("kind == 'revised catches'")["year"].tolist() == [2000, 2001, 2002]
    assert [step.model.study.projection.interim_catch for step in steps.values()] == [[50]] * 3 + [[60]] * 2


def test_an_added_index_is_new_but_one_that_takes_anothers_place_waits_for_the_settings():
    old, both = study_of(NEW), study_of(NEW, data=BOTH)
    steps, figures = planned(old, both)
    assert set(figures["kind"]) == {"new indices"} and set(figures["series"]) == {"survey"}
    assert_by_hand(steps, {"software": old, "new indices": both})
    assert list(planned(old, study_of(NEW, data={"index": ["survey"]}))[0]) == ["software"]


def test_an_index_on_another_scale_under_another_name_brings_its_prior_along():
    old = study_of(NEW[:-1], data=BOTH, priors={"q": {"survey": 0.6}})
    table = NEW.assign(biomass=1000 * NEW["survey"]).drop(columns="survey")
    steps, _ = planned(
        old, study_of(table, data={"index": ["cpue", "biomass"]}, priors={"q": {"biomass": 600.0}})
    )
    by_hand = study_of(NEW[:-1].assign(survey=table["biomass"]), data=BOTH, priors={"q": {"survey": 600.0}})
    assert steps["revised indices"].posterior_key == fit_key(build(by_hand), reading=False)


def test_catch_that_moves_to_a_renamed_fleet_is_a_revision_of_both():
    old = study_of(NEW.assign(line=5.0), data={"catch": ["catch", "line"]})
    moved = 2.0 * (NEW["year"] == 2010)
    _, figures = planned(
        old,
        study_of(NEW.assign(catch=NEW["catch"] - moved, hooks=5 + moved), data={"catch": ["catch", "hooks"]}),
    )
    assert (figures["new"] - figures["old"]).set_axis(figures["series"]).to_dict() == pytest.approx(
        {"catch": -2, "line": 2}
    )


def test_a_records_weight_is_a_figure_too():
    def study(weight):
        return study_of(
            NEW.assign(cpue_sd_factor=np.where(NEW["year"] == 2005, weight, 1)), model={"time": "continuous"}
        )

    steps, figures = planned(study(1), study(8))
    assert figures[["kind", "series", "year", "old", "new"]].values.tolist() == [
        ["revised indices", "cpue (sd_factor)", 2005, 1, 8]
    ]
    assert_by_hand(steps, {"software": study(1), "revised indices": study(8)})


def test_numbers_at_age_in_another_unit_are_no_revisions(tmp_path):
    truth = stocks.simulate(2, 20)
    old, new = (
        assess.load_study(
            {
                "data": stocks.write_lowestoft(tmp_path / unit, truth, truth.catch * times) | {"unit": unit},
                "model": {"type": "vpa"},
            }
        )
        for unit, times in (("t", 1), ("kg", 1000))
    )
    assert planned(old, new, 1000.0)[1].empty


def test_data_of_another_kind_are_taken_with_the_settings_and_invent_no_revisions(tmp_path):
    truth = stocks.simulate(2, 20)
    ages = assess.load_study({"data": stocks.write_lowestoft(tmp_path, truth), "model": {"type": "vpa"}})
    totals = build(ages).data["catch"].values[:19, 0]
    steps, figures = planned(
        study_of(pd.DataFrame({"year": truth.years[:-1], "catch": totals, "cpue": np.arange(19.0) + 9})), ages
    )
    assert {name: bool(step.model) for name, step in steps.items()} == {
        "software": True,
        "new catches": False,
    }
    assert figures["year"].tolist() == [truth.years[-1]]


def test_quarters_that_are_now_summed_and_a_new_timing_are_no_revisions():
    quarters = NEW.loc[NEW.index.repeat(4)].assign(quarter=[1, 2, 3, 4] * len(NEW))
    quarters = quarters.assign(catch=quarters["catch"] / 4).drop(columns="survey")
    assert planned(
        study_of(quarters, model={"time": "continuous"}), study_of(quarters, data={"sum_to_years": True})
    )[1].empty
    old, new = (
        study_of(table, model={"time": "continuous", "index_timing": part})
        for table, part in ((NEW[:-1], 0.25), (NEW, 0.75))
    )
    steps, figures = planned(old, new)
    assert figures["kind"].tolist() == ["new catches", "new indices"]
    assert steps["new indices"].posterior_key == fit_key(
        build(study_of(NEW, model={"time": "continuous", "index_timing": 0.25})), reading=False
    )


def test_in_continuous_time_a_renamed_fleet_is_no_revision_and_a_part_year_is_new():
    quarters = NEW.loc[NEW.index.repeat(4), ["year", "catch", "cpue"]].assign(
        quarter=[1, 2, 3, 4] * len(NEW), north=2.0
    )
    old, new = (
        study_of(
            quarters.rename(columns={"north": name}),
            model={"time": "continuous"},
            data={"catch": ["catch", name]},
        )
        for name in ("north", "norte")
    )
    assert planned(old, new)[1].empty
    quarters = quarters.drop(columns="north")
    steps, figures = planned(
        study_of(quarters[:-4], data={"sum_to_years": True}),
        study_of(quarters[:-2], model={"time": "continuous"}),
    )
    assert (
        figures.query("kind == 'new catches'")["year"].tolist() == [2024, 2024.25]
        and steps["new catches"].model is None
    )
