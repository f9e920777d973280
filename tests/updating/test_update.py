"""From last year's result to this year's."""

import docx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import assess
from assess.report.update import steps, words
from assess.study.load import changed
from assess.workflow.updating import fitting as updating
from tests.economics.stocks import row
from tests.helpers import ROOT, brief_text, codes, command, refusal, simulated_stock, study_of

NEW = simulated_stock()
OLD = NEW[:-1].assign(catch=NEW["catch"].mask(NEW["year"] == 2023, 80.0))
SAVED = ROOT / "tests/results/saved"
FIGURES = ["B_BMSY", "F_FMSY", "advice"]


def ends(results):
    return [
        *results.summary.loc[FIGURES[:2], "q50"],
        results.tables["advice"].query("headline")["catch"].item(),
    ]


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    assess.run(study_of(OLD), folder := tmp_path_factory.mktemp("update") / "old", reports=False)
    return folder


@pytest.fixture
def fits(monkeypatch):
    """The models that were sampled. The one after `fits.limit` of them is interrupted."""

    class Fits(list):
        limit = np.inf

    def counted(model, key):
        if len(made) >= made.limit:
            raise KeyboardInterrupt
        made.append(model)
        return sampled(model, key)

    made, sampled = Fits(), updating.sampled
    monkeypatch.setattr(updating, "sampled", counted)
    return made


def test_each_step_is_the_run_that_a_user_would_make_by_hand(old, fits, tmp_path):
    before, study = files(old), study_of(NEW, advice={"percentile": 25})
    new = assess.update(old, study, tmp_path / "new")
    tables = {
        "old result": OLD,
        "revised catches": NEW[:-1],
        "new catches": NEW.assign(cpue=NEW["cpue"][:-1]),
        "new indices": NEW,
    }
    bridge = assess.open_results(tmp_path / "new").tables["bridge"].set_index("step")
    for step, table in tables.items():
        assert bridge.loc[step, FIGURES].tolist() == pytest.approx(ends(assess.run(study_of(table)))), step
    assert bridge.iloc[-1][FIGURES].tolist() == pytest.approx(ends(new)) == ends(assess.run(study))
    assert bridge["outcome"].tolist() == [
        "",
        "unchanged",
        "fitted",
        "unchanged",
        "fitted",
        "fitted",
        "same fit",
    ]
    assert len(fits) == 3 and files(old) == before and not (tmp_path / "new.unfinished").exists()
    assert bridge["year"].tolist() == [2023] * 4 + [2024] * 3
    assert bridge["B_BMSY_same_year"].iloc[-1] == pytest.approx(
        row(new.tables["trajectory"], quantity="B_BMSY", year=2023)["q50"]
    )
    assert (
        (tmp_path / "new/changes.csv")
        .read_text()
        .splitlines()[1]
        .startswith("revised catches,catch,2023,,80.0,")
    )
    assert row(new.tables["changes"], series="advice.percentile")[["old", "new"]].tolist() == [35, 25]
    text = brief_text(new, "The advice", "The basis")
    assert (
        f"The last assessment advised at most {np.floor(10 * bridge['advice'].iloc[0]) / 10} t for 2024."
        in text
    )
    assert "revised catches (+" in text and "changed settings (−" in text and "depend on the order" in text
    assert {"bridge", "forecast"} <= set(assess.figures(new))


def test_no_change_costs_no_fit_and_another_seed_is_no_cause(old, fits):
    same = assess.update(old, study_of(OLD))
    assert (
        not fits
        and same.tables["changes"].empty
        and set(same.tables["bridge"]["outcome"][1:]) == {"unchanged"}
    )
    for seed in (2, 3, 4):
        other = assess.update(old, study_of(OLD), seed=seed)
        assert other.tables["bridge"]["advice"].nunique() == 2 and "update.no_cause" in codes(
            words.reasons(other)
        )
        assert not any(steps.moves(other.tables["bridge"], name)["real"].any() for name in FIGURES)


def test_an_update_goes_on_from_where_it_was_killed(old, fits, tmp_path):
    fits.limit = 2
    with pytest.raises(KeyboardInterrupt):
        assess.update(old, study_of(NEW), tmp_path / "new", reports=False)
    assert not (tmp_path / "new").exists()
    fits.limit = np.inf
    resumed, again = (assess.update(old, study_of(NEW), tmp_path / "new", reports=False) for _ in range(2))
    assert len(fits) == 3
    pd.testing.assert_frame_equal(resumed.tables["bridge"], again.tables["bridge"])


@pytest.mark.slow
def test_workers_give_the_same_bridge(old):
    here, there = (assess.update(old, study_of(NEW), workers=count).tables["bridge"] for count in (1, 2))
    pd.testing.assert_frame_equal(here, there)


@pytest.mark.parametrize("rescaled", [1, 7])
def test_the_forecast_of_a_known_stock_is_its_closed_form(rescaled):
    """Two exact fits leave errors with no autocorrelation. The index is late, and then far too high."""
    exact = simulated_stock(noise=0.0)
    known = {
        "priors": {"r": 0.3, "K": 1000, "initial_depletion": 1, "q": 0.002, "sigma": 0.1},
        "model": {"process_error": False},
        "sampler": {"draws": 2000},
    }
    sparse = exact["cpue"].where(exact["year"] % 4 == 0)
    old = assess.run(study_of(exact[:-2].assign(cpue=sparse), known))
    cpue = sparse.mask(exact["year"] == 2022, exact["cpue"]).mask(exact["year"] == 2024, 1.3 * exact["cpue"])
    new = assess.update(
        old, study_of(exact.assign(cpue=rescaled * cpue), known, priors={"q": 0.002 * rescaled})
    )
    table = new.tables["forecast"].query("kind == 'index'").set_index("year")
    for year in (2022, 2024):
        expected = rescaled * exact["cpue"][year - 2000] * np.exp(0.1 * norm.ppf([0.025, 0.5, 0.975]))
        assert table.loc[year, ["q2.5", "q50", "q97.5"]].tolist() == pytest.approx(expected, rel=0.015)
    assert table["outside"].tolist() == [False, True] and "forecast: cpue in 2024." in brief_text(new)
    assert row(new.tables["forecast"], series="B_BMSY", year=2024)["q50"] == pytest.approx(
        exact["cpue"][24], rel=1e-3
    )


def test_the_old_result_is_never_written_over(old):
    for given, out in ((old, old), (old, old / "new"), (old, old.parent), (assess.open_results(old), old)):
        with refusal("update.would_alter_old"):
            assess.update(given, study_of(NEW), out)


def test_a_study_that_cannot_follow_is_refused_before_any_fit(old, fits):
    with refusal("update.goes_back", last=2020, earlier=2023):
        assess.update(old, study_of(NEW[:-4]))
    with refusal("update.unit_denied", "data.unit"):
        assess.update(old, study_of(NEW.assign(catch=NEW["catch"] * 30), data={"unit": "kg"}))
    with refusal("comparing.unlike_units", "data.unit"):
        assess.update(old, study_of(NEW.assign(catch=NEW["catch"] * 30), data={"unit": "boxes"}))
    with refusal("update.unit_denied", "data.unit"):
        assess.update(old, study_of(NEW.assign(catch=NEW["catch"] * 1000)))
    with refusal("update.unit_denied", "data.unit"):
        assess.update(assess.run(study_of(OLD, data={"unit": "kt"})), study_of(NEW, data={"unit": "t"}))
    assert not fits


def test_steps_that_were_taken_together_are_named_together(old):
    new = assess.update(old, study_of(NEW))
    new.tables["bridge"].loc[4, ["outcome", "advice"]] = "with the next", new.tables["bridge"]["advice"][3]
    assert "new catches, the passing of time and new indices (+" in brief_text(new)


def test_last_years_advice_is_given_in_this_years_unit(old):
    new = assess.update(old, study_of(OLD.assign(catch=OLD["catch"] / 1000), data={"unit": "kt"}))
    advice = new.tables["bridge"]["advice"]
    assert advice[0] == pytest.approx(ends(assess.open_results(old))[2] / 1000)
    assert (
        advice.iloc[-1] == pytest.approx(advice[0], rel=0.05) and new.tables["changes"]["year"].isna().all()
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["format-1", "format-1-empirical"])
def test_a_result_of_either_release_serves_as_the_old_one(name):
    old = assess.open_results(SAVED / name)
    study = (
        study_of(NEW)
        if "empirical" in name
        else changed(
            assess.load_study(ROOT / "models/abalone-zone-e.toml"),
            {"alternatives": {}, "game": {}, "likelihood": {"profile": False}},
        )
    )
    new = assess.update(SAVED / name, study)
    first, software = (new.tables["bridge"].iloc[at] for at in (0, 1))
    assert first[FIGURES].tolist() == pytest.approx(
        [*old.summary.loc[FIGURES[:2], "q50"], old.tables["safe_catch"]["catch"][0]], nan_ok=True
    )
    assert (first["basis"], software["basis"], software["outcome"]) == ("limit", "percentile", "fitted")
    assert "update.other_basis" in codes(words.last_advice(new))


@pytest.mark.slow
@pytest.mark.long
def test_jack_mackerel_goes_to_a_french_word_brief_in_two_commands(shared, tmp_path):
    data = shared / "data/jack_mackerel"
    old = assess.run(data / "2024/study.toml", tmp_path / "2024", reports=False)
    text = (
        (data / "2024/study.toml").read_text().replace('file = "', f'file = "{(data / "2025").as_posix()}/')
    )
    (tmp_path / "study.toml").write_text(text)
    assert command("update", "2024", "study.toml", "--out", "2025", cwd=tmp_path).returncode == 0
    assert command("export", "2025", "--out", "word", "--language", "fr", cwd=tmp_path).returncode == 0
    new = assess.open_results(tmp_path / "2025")
    assert new.tables["bridge"][FIGURES].iloc[[0, -1]].to_numpy() == pytest.approx(
        np.array([ends(old), ends(new)])
    )
    assert row(new.tables["changes"], series="SC_Chile_PS", year=2024)[
        ["old", "new"]
    ].tolist() == pytest.approx([855.424, 984.976])
    lead = next(x.text for x in docx.Document(tmp_path / "word/brief.docx").paragraphs if "2026" in x.text)
    assert f"{int(ends(new)[2] // 10 * 10)}kt" in "".join(lead.split()) and "advised" not in lead


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_part_of_a_year_gets_no_forecast():
    quarters = NEW.loc[NEW.index.repeat(4), ["year", "catch", "cpue"]].assign(quarter=[1, 2, 3, 4] * len(NEW))
    keys = {"model": {"time": "continuous"}, "sampler": {"chains": 2, "draws": 50, "tune": 100, "retries": 0}}
    whole, part, new = (
        study_of(quarters.assign(catch=quarters["catch"] / 4)[:end], keys) for end in (-8, -7, -3)
    )
    from_whole, from_part = (assess.update(assess.run(old), new).tables["forecast"] for old in (whole, part))
    assert set(from_whole.dropna(subset="q50")["year"]) == {2023} and from_part["q50"].isna().all()
    gap = study_of(quarters.assign(catch=quarters["catch"] / 4).reset_index(drop=True).drop([93, 94]), keys)
    assert assess.update(assess.run(whole), gap).tables["forecast"]["q50"].isna().all()


def test_a_family_with_no_status_shows_its_estimates_before_and_after():
    study = changed(assess.load_study(ROOT / "models/cameroon-croakers.toml"), {"alternatives": {}})
    old = assess.run(study)
    new = assess.update(old, changed(study, {"fleets": {"artisanal": {"F": 0.2}}}))
    table = new.tables["changed_estimates"].set_index("quantity")
    assert table["old_q50"].equals(old.summary["q50"]) and (table["old_q50"] != table["new_q50"]).any()
    with refusal("comparing.no_unit"):
        assess.update(old, study_of(NEW, data={"unit": "kt"}))
