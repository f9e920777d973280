"""The loop against the open-loop projection, and against loops written here. The stocks are simulated."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import assess
from assess.report.procedures import words as procedure_words
from assess.results.tables import check_tables
from assess.workflow import run
from tests.helpers import refusal, simulated_stock, study_of

R, K, Q = 0.3, 1000.0, 0.002
EXACT = simulated_stock(noise=0)
ICES = {"ices": {"type": "two-over-three"}}


def path(results, quantity, procedure=None, scenario="reference", column="mean"):
    table = results.tables["evaluation_paths"]
    own = table[(table["quantity"] == quantity) & (table["scenario"] == scenario)]
    return (own[own["procedure"] == procedure] if procedure else own)[column].to_numpy()


def figure(results, statistic, procedure, scenario="reference"):
    return (
        results.tables["performance"]
        .set_index(["procedure", "scenario", "statistic"])
        .loc[procedure, scenario, statistic]
    )


def known(table=EXACT, **changes):
    priors = {"r": R, "K": K, "q": Q, "sigma": 1e-9, "initial_depletion": 1} | changes.pop("priors", {})
    model = {"process_error": False} | changes.pop("model", {})
    return assess.run(
        study_of(table, changes, priors=priors, model=model, sampler={"chains": 2, "draws": 10})
    )


@pytest.fixture(scope="module")
def exact():
    return known()


def by_hand(data_lag, management_lag, interval, years, hidden=0.0, poor=(), creep=0.0):
    """Two over three on the known stock, a year at a time."""
    catch, index, biomass = list(EXACT["catch"]), list(EXACT["cpue"]), K
    for taken in catch:
        biomass += R * biomass * (1 - biomass / K) - taken
    start, tac, due, stock = len(catch), catch[-1], {}, []
    for year in range(start, start + years):
        index.append(Q * biomass * (1 + creep) ** (year - start + 1))
        if (year - start) % interval == 0:
            seen = index[: year - data_lag + 1]
            due[year + management_lag] = tac = tac * np.clip(
                np.mean(seen[-2:]) / np.mean(seen[-5:-2]), 0.8, 1.2
            )
        catch.append(due.get(year, catch[-1]))
        stock.append(biomass)
        growth = R * biomass * (1 - biomass / K) * (0.5 if year - start in poor else 1)
        biomass += growth - catch[-1] * (1 + hidden * (year - start >= management_lag))
    return catch[start:], stock


@pytest.mark.parametrize(
    ("data_lag", "management_lag", "interval"), [(1, 1, 1), (2, 1, 3), (0, 2, 1), (1, 0, 2)]
)
def test_a_known_stock_follows_a_loop_written_separately(exact, data_lag, management_lag, interval):
    lags = {"data_lag": data_lag, "management_lag": management_lag}
    procedures = {"ices": {"type": "two-over-three", "interval": interval}}
    results = assess.evaluate(exact, lags | {"years": 12, "replicates": 3, "procedures": procedures})
    catch, stock = by_hand(data_lag, management_lag, interval, 12)
    np.testing.assert_allclose([path(results, "catch"), path(results, "B")], [catch, stock], rtol=1e-6)


def test_trials_change_the_world_as_they_say(exact):
    trials = {
        "cheating": {"overcatch": 0.2},
        "poor": {"recruitment": {"multiplier": 0.5, "years": [2027, 2029]}},
        "creep": {"creep": 0.03},
        "blind": {"lost": {"cpue": 2028}},
    }
    results = assess.evaluate(exact, {"years": 12, "replicates": 2, "procedures": ICES, "scenarios": trials})
    for name, change in {
        "cheating": {"hidden": 0.2},
        "poor": {"poor": (2, 3, 4)},
        "creep": {"creep": 0.03},
    }.items():
        found = [path(results, quantity, scenario=name) for quantity in ("catch", "B")]
        np.testing.assert_allclose(found, by_hand(1, 1, 1, 12, **change), rtol=1e-6)
    assert np.ptp(path(results, "TAC", scenario="blind")[4:]) == 0
    assert figure(results, "no_new_index", "ices", "blind")["value"] == pytest.approx(7 / 11)


def test_an_index_keeps_its_creep_hyperstability_timing_and_last_q():
    model = {"index_timing": 0.25, "q_changes": {"cpue": 2010}}
    priors = {"creep": 0.02, "hyperstability": 0.6, "q_change": 1.5, "sigma": 0.1}
    settings = {
        "years": 6,
        "replicates": 2,
        "index_sd": 1e-9,
        "procedures": {"same": {"type": "constant-catch"}},
    }
    results = known(model=model, priors=priors, evaluation=settings)
    depletion = path(results, "B") / K
    within = depletion[:-1] ** 0.75 * depletion[1:] ** 0.25
    expected = 1.5 * Q * K * within**0.6 * 1.02 ** (25.25 + np.arange(5))
    np.testing.assert_allclose(results.tables["exceptional_circumstances"]["q50"][:-1], expected, rtol=1e-6)


def test_errors_have_the_stated_spread_and_autocorrelation(exact):
    seen = []
    settings = {
        "years": 20,
        "replicates": 400,
        "index_sd": 0.2,
        "autocorrelation": 0.6,
        "implementation_sd": 0.1,
    }
    settings["procedures"] = {"spy": {"type": "python", "interval": 18}}
    assess.evaluate(exact, settings | {"last_tac": 1e-6}, procedures={"spy": seen.append})
    late = [data for data in seen if data.tac_year == 2044]
    errors = np.log([data.index[-8:] for data in late])
    errors -= errors.mean(axis=0)
    assert errors.std() == pytest.approx(0.2, rel=0.05)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.05)
    landed = np.array([data.catch[-8:] for data in late]) / 1e-6
    assert (landed.mean(), np.log(landed).std()) == pytest.approx((1, 0.1), abs=0.006)


def test_a_constant_catch_and_the_benchmark_equal_the_open_loop(fitted):
    procedures = {"flat": {"type": "constant-catch", "catch": 60}}
    procedures["ramp"] = {"type": "perfect-information", "trigger": 1, "target": 0.8}
    results = assess.evaluate(
        fitted, {"years": 20, "replicates": 400, "management_lag": 0, "procedures": procedures}
    )
    projection, decision = fitted.tables["projection"], fitted.tables["decision"].set_index("policy")
    for ours, theirs in (("flat", "catch 60 t"), ("ramp (perfect information)", "ramp")):
        for quantity in ("B_BMSY", "F_FMSY", "catch"):
            own = projection[(projection["policy"] == theirs) & (projection["quantity"] == quantity)]
            np.testing.assert_allclose(path(results, quantity, ours, column="q2.5"), own["q2.5"], rtol=1e-9)
        assert figure(results, "npv", ours)["value"] == pytest.approx(decision.loc[theirs, "npv_mean"])
        assert figure(results, "risk_2", ours)["value"] == decision.loc[theirs, "p_ever_below_limit"]


def test_no_result_depends_on_the_units_of_the_index():
    types = [
        "two-over-three",
        "rb",
        "chr",
        "islope",
        "itarget",
        "level-and-slope",
        "abalone-score",
        "hockey-stick",
    ]
    settings = {
        "years": 9,
        "replicates": 10,
        "procedures": {name: {"type": name, "interval": 2} for name in types},
    }
    table = simulated_stock()
    first, second = (
        known(
            table.assign(cpue=table["cpue"] * scale),
            priors={"q": Q * scale, "sigma": 0.1},
            evaluation=settings,
        )
        for scale in (1, 1e-4)
    )
    np.testing.assert_allclose(path(first, "TAC"), path(second, "TAC"), rtol=1e-4)


def test_a_function_sees_only_late_copies_of_the_reported_data(fitted):
    seen = []

    def rule(data, level):
        seen.append(
            {field.name: getattr(data, field.name) for field in fields(data)} | {"last": data.catch[-1]}
        )
        data.catch[:] = -1
        return level

    keys = {"type": "python", "parameters": {"level": 30}}
    settings = {"years": 6, "replicates": 2, "overcatch": 0.5, "data_lag": 2, "procedures": {"mine": keys}}
    results = assess.evaluate(fitted, settings, procedures={"mine": rule})
    assert [own["tac_year"] - own["years"][-1] for own in seen] == [3] * 10
    assert seen[-1]["last"] == pytest.approx(30)  # of the 45 that were taken
    assert all(isinstance(x, np.ndarray | dict | int | float) for own in seen for x in own.values())
    assert np.isfinite(seen[-1]["indices"]["survey"][-4:]).tolist() == [False, True, False, True]
    assert path(results, "unreported")[-1] == pytest.approx(15 + 5)
    with refusal("evaluation.not_a_tac", name="mine", given="nan"):
        assess.evaluate(fitted, {"years": 3, "replicates": 2}, procedures={"mine": lambda data: np.nan})


def test_a_tuned_procedure_meets_its_aim_on_fresh_numbers_or_says_that_it_cannot(fitted):
    aim = {
        "parameter": "multiplier",
        "between": [0.3, 2],
        "statistic": "p_green",
        "aim": 0.6,
        "years": [2035, 2044],
    }
    procedures = {
        "can": {"type": "chr", "tune": aim},
        "cannot": {"type": "chr", "tune": aim | {"between": [0.1, 0.2]}},
    }
    results = assess.evaluate(fitted, {"years": 20, "replicates": 1500, "procedures": procedures})
    can, cannot = results.tables["tuning"].itertuples()
    assert can.met and can.fresh != can.reached
    assert can.fresh == pytest.approx(0.6, abs=3 * np.sqrt(2) * can.fresh_mc_error)
    assert not cannot.met and "cannot be met" in cannot.problem


def test_the_shortlist_meets_the_objectives_and_is_not_dominated(exact):
    procedures = {
        name: {"type": "constant-catch", "catch": catch}
        for name, catch in {"a": 30, "b": 60, "c": 120}.items()
    }
    procedures["best"] = {"type": "perfect-information"}
    settings = {"replicates": 2, "procedures": procedures, "objectives": {"risk_3": {"at_most": 0.05}}}
    settings |= {"compare": ["risk_3", "mean_catch"], "scenarios": {"greedy": {"overcatch": 0.9}}}
    table = assess.evaluate(exact, settings).tables["procedures"].set_index("procedure")
    assert list(table.index[table["shortlisted"]]) == ["b"]
    assert (table.loc["a", "dominated_by"], table.loc["b", "fails_in"]) == ("b", "greedy")
    assert not table.loc["c", "meets_objectives"]


def test_an_ensemble_gives_each_member_its_share_of_the_replicates():
    settings = {"years": 3, "replicates": 20, "procedures": ICES, "scenarios": {"large": {"model": "large"}}}
    large = {"priors": {"K": 2 * K}}
    results = known(
        priors={"sigma": 0.5},
        alternatives={"large": large},
        ensemble={"main": 3, "large": 1},
        evaluation=settings,
    )
    small, large = (own.summary.loc["B_next", "mean"] for own in (results, results.alternatives["large"]))
    assert path(results, "B")[0] == pytest.approx(0.75 * small + 0.25 * large)
    assert path(results, "B", scenario="large")[0] == pytest.approx(large)


def test_a_new_evaluation_reuses_the_posterior_and_is_saved_whole(tmp_path, monkeypatch):
    study = {
        "priors": {"r": {"range": [0.2, 0.4]}, "K": K, "initial_depletion": 0.5},
        "sampler": {"draws": 200},
    }
    assess.run(study, tmp_path / "out", reports=False)
    monkeypatch.setattr(run, "sample", lambda model: pytest.fail("it sampled"))
    settings = {"replicates": 20, "procedures": {"flat": {"type": "constant-catch", "catch": 50}}}
    results = assess.run(study | {"evaluation": settings}, tmp_path / "out", reports=False)
    check_tables(results.tables, strict=True)
    pd.testing.assert_frame_equal(
        assess.open_results(tmp_path / "out").tables["performance"], results.tables["performance"]
    )


@pytest.mark.parametrize(
    ("settings", "refused"),
    [
        ({"procedures": {}}, refusal("evaluation.no_procedures")),
        ({"procedures": {"a": {"type": "two-over-tree"}}}, refusal(words='Did you mean "two-over-three"')),
        (
            {"procedures": {"a": {"type": "rb", "index": "cpeu"}}},
            refusal("evaluation.unknown_index", words='Did you mean "cpue"'),
        ),
        (
            {"procedures": {"a": {"type": "islope", "years": 40}}},
            refusal("evaluation.index_too_short", needed=40),
        ),
        (
            {"procedures": {"a": {"type": "chr", "reference_years": [1980, 1990]}}},
            refusal("evaluation.reference_years"),
        ),
        ({"procedures": {"a": {"type": "python"}}}, refusal("evaluation.no_function")),
        (
            {
                "procedures": {
                    "a": {
                        "type": "rb",
                        "tune": {"parameter": "interval", "between": [1, 5], "statistic": "aav", "aim": 0.1},
                    }
                }
            },
            refusal(words="interval cannot be"),
        ),
        ({"data_lag": 0, "management_lag": 0}, refusal(words="both lags zero")),
        ({"years": 200, "replicates": 20_000}, refusal(words="pass the limit")),
        ({"objectives": {"risk_3": {"at_most": 5}}}, refusal(words="Write 5% as 0.05")),
        ({"objectives": {"npv": {"at_least": 5}}}, refusal("evaluation.npv_needs_prices")),
        ({"period": [2000, 2030]}, refusal("evaluation.years_outside", first=2025, last=2054)),
        ({"scenarios": {"x": {"model": "none"}}}, refusal("evaluation.unknown_fit")),
        ({"scenarios": {"x": {"unreported_multiplier": 2}}}, refusal("evaluation.nothing_unreported")),
        ({"index_every": {"cpue": 0}}, refusal("evaluation.indices_ended")),
        ({"compliance": {"fine": 1}}, refusal("evaluation.compliance_needs_price")),
    ],
)
def test_bad_settings_are_refused_before_any_fit(monkeypatch, settings, refused):
    monkeypatch.setattr(run, "sample", lambda model: pytest.fail("it sampled"))
    with refused:
        assess.run(study_of(None, evaluation={"procedures": ICES} | settings))


def test_results_do_not_depend_on_the_workers(fitted):
    settings = {
        "years": 8,
        "replicates": 50,
        "implementation_sd": 0.1,
        "procedures": ICES | {"fit": {"type": "hockey-stick"}},
    }
    mine = {"mine": lambda data: data.last_tac * 0.99}
    alone, shared = (assess.evaluate(fitted, settings, procedures=mine, workers=n).tables for n in (1, 2))
    pd.testing.assert_frame_equal(alone["performance"], shared["performance"], check_exact=True)


def test_a_collapse_is_a_closure_and_not_a_wild_swing_in_the_catch(exact):
    rules = {
        "heavy": {"type": "constant-catch", "catch": 400},
        "none": {"type": "constant-catch", "catch": 0},
    }
    results = assess.evaluate(exact, {"years": 30, "replicates": 2, "procedures": rules})
    catch = path(results, "catch", "heavy")[1:]
    counted = catch[1:] >= 0.01 * R * K / 4
    assert not counted.all()
    swings = (np.abs(np.diff(catch))[counted] / catch[1:][counted]).mean()
    assert figure(results, "aav_later", "heavy")["value"] == pytest.approx(swings)
    assert [figure(results, name, "none")["value"] for name in ("mean_catch", "aav", "p_closure")] == [
        0,
        0,
        1,
    ]


def test_the_brief_says_when_the_risk_comes_before_any_rule(exact):
    keys = {"replicates": 2, "procedures": ICES, "limit": 0.99, "objectives": {"risk_3": {"at_most": 0.05}}}
    results = assess.evaluate(exact, keys)
    assert "when the rules begin" in " ".join(procedure_words.message(results))
    later = assess.evaluate(results, {"period": [int(EXACT["year"].max()) + x for x in (10, 20)]})
    assert "when the rules begin" not in " ".join(procedure_words.message(later))


def test_a_procedure_given_again_with_a_type_is_replaced(exact):
    first = assess.evaluate(
        exact, {"replicates": 2, "procedures": {"a": {"type": "constant-catch", "catch": 9}}}
    )
    second = assess.evaluate(first, {"procedures": {"a": {"type": "rb"}}})
    assert list(second.tables["procedures"]["type"]) == ["rb"]


def test_a_parameter_that_a_function_does_not_take_is_refused_by_name(exact):
    keys = {"procedures": {"mine": {"type": "python", "parameters": {"shar": 1}}}}
    with refusal("evaluation.wrong_signature", "procedures", words="must take the data.*shar"):
        assess.evaluate(exact, keys, procedures={"mine": lambda data, share=1: share})
