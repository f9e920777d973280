"""The index and its errors, against R, closed forms and simulated truth. Most fits here are at the mode."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import assess
from assess.logbooks import families
from assess.results.tables import check_tables
from tests.logbooks import against_r, divers
from tests.readers.said import has, refused

DIVES = divers.dives(np.random.default_rng(0), each=5)
KEYS = {
    "catch": "kg",
    "effort": "hours",
    "factors": ["reef", "month"],
    "random": "diver",
    "approximate": True,
}
SAMPLED = [pytest.mark.slow, pytest.mark.long]


def standardised(folder, table=DIVES, out=None, **keys):
    table.to_csv(folder / "dives.csv", index=False)
    return assess.standardise(
        {"logbooks": {"divers": {"file": str(folder / "dives.csv")} | KEYS | keys}}, out
    )


def index_of(*given, **keys):
    return standardised(*given, **keys).tables["standardised_index"].set_index("year")


@pytest.mark.parametrize("approximate", [True, pytest.param(False, marks=SAMPLED)])
@pytest.mark.parametrize("case", against_r.CASES, ids="-".join)
def test_indices_and_errors_are_rs(shared, tmp_path, case, approximate):
    found = against_r.standardised(shared, tmp_path, case, approximate=approximate)
    index, error = against_r.gaps(shared, found, case)
    assert found.converged and index < 0.03 and error < 0.15


def test_influences_are_rs(shared, tmp_path):
    factors = [*against_r.PERCH["factors"], "vessel"]
    ours = against_r.standardised(
        shared, tmp_path, ("bc_trawl", "lognormal"), approximate=True, factors=factors
    )
    theirs = pd.read_csv(shared / "expected/cpue/cpue_influence.csv").query(
        "data == 'bc_trawl' and quantity == 'influence'"
    )
    both = ours.tables["logbook_influence"].merge(theirs.astype({"year": int}), on=["term", "year"])
    assert len(both) == 44 and both["influence"].to_numpy() == pytest.approx(both["value"], rel=0.01)


def test_the_index_shows_the_decline_that_better_divers_hide(tmp_path):
    found = index_of(tmp_path)
    assert found["nominal"].iloc[-3:].mean() > found["nominal"].iloc[:3].mean()
    assert np.abs(np.log(found["index"] / divers.true_index()) / found["se_log"]).max() < 3.5
    assert np.log(found["index"]).mean() == pytest.approx(0, abs=1e-9)
    plain = index_of(tmp_path, turnover=False)  # takes part of their skill for abundance
    assert plain["index"].iloc[-1] > 1.1 * found["index"].iloc[-1]


def test_the_raw_index_is_the_standardised_one_times_the_influences(tmp_path):
    tables = standardised(tmp_path).tables
    raw = np.log(DIVES["kg"] / DIVES["hours"]).groupby(DIVES["date"].str[:4]).mean().to_numpy()
    influence = np.log(
        tables["logbook_influence"].pivot(index="year", columns="term", values="influence")
    ).sum(axis=1)
    assert np.ptp(raw - np.log(tables["standardised_index"]["index"]) - influence.to_numpy()) < 2e-3


def test_a_year_of_few_records_has_the_error_of_so_few(tmp_path):
    year = DIVES["date"].str[:4]
    thin = pd.concat([DIVES[year != "2010"], DIVES[year == "2010"][:2]])
    assert index_of(tmp_path, thin)["se_log"][2010] == pytest.approx(0.35 / 2**0.5, rel=0.15)


def test_areas_count_by_their_size_and_not_their_records(tmp_path):
    rates = {("a", 2001): 4, ("a", 2002): 2, ("a", 2003): 1, ("b", 2001): 1, ("b", 2002): 1, ("b", 2003): 3}
    rows = [
        (y, area, rate * x)
        for (area, y), rate in rates.items()
        for x in [0.99, 1.01] * (50 if area == "a" else 2)
    ]
    table = pd.DataFrame(rows, columns=["year", "zone", "kg"]).assign(hours=1)
    found = index_of(tmp_path, table, factors=[], random=[], area="zone", area_sizes={"a": 1, "b": 3})
    assert list(found["index"] / found["index"][2001]) == pytest.approx([1, 5 / 7, 10 / 7], rel=1e-3)


@pytest.mark.parametrize(("dispersion", "power"), [(3.0, 1.6), (0.02, 1.2), (0.3, 1.9)])
def test_a_tweedies_density_is_that_of_a_poisson_number_of_gammas(dispersion, power):
    catch, clumps = np.array([0.02, 0.7, 1.3, 9.0]), np.arange(1, 3000)[:, None]
    number, shape, scale = families.clumps(np.log(catch), dispersion, power)
    exact = np.log(
        (stats.poisson.pmf(clumps, number) * stats.gamma.pdf(catch, shape * clumps, scale=scale)).sum(axis=0)
    )
    series = families.tweedie_series(np.log(catch), dispersion, power)
    assert series + families.tweedie_kernel(catch, np.log(catch), dispersion, power) == pytest.approx(
        exact, abs=1e-5
    )
    logs, weights = families.nodes(catch)
    assert weights @ families.tweedie_series(logs, dispersion, power) == pytest.approx(series.sum(), abs=0.01)


@pytest.mark.parametrize("family", ["lognormal", "delta-gamma", "tweedie", "negative-binomial"])
def test_residuals_are_normal_under_the_right_family(tmp_path, family):
    rng, size = np.random.default_rng(0), 4000
    catch = {
        "lognormal": rng.lognormal(size=size),
        "delta-gamma": rng.gamma(2, size=size) * (rng.random(size) < 0.6),
        "tweedie": rng.gamma(1.5 * rng.poisson(1.2, size)),
        "negative-binomial": rng.negative_binomial(2, 0.3, size),
    }[family]
    table = pd.DataFrame({"year": 2000 + np.arange(size) % 4, "kg": np.round(catch, 6), "hours": 1})
    found = standardised(tmp_path, table, family=family, factors=[], random=[]).tables["logbook_residuals"]
    whole = found[found["year"].isna()][5:-5]
    assert whole["residual"].to_numpy() == pytest.approx(stats.norm.ppf(whole["probability"]), abs=0.1)


def test_the_folder_has_tables_and_a_page_and_no_identity(tmp_path):
    named = DIVES.assign(diver="Skipper-X" + DIVES["diver"])
    found = standardised(tmp_path, named, tmp_path / "out", core={"column": "diver", "years": 3})
    check_tables(found.tables, strict=True)
    assert {"index_divers", "steps_divers", "influence_divers_diver", "residuals_divers"} <= set(
        found.figures()
    )
    assert (tmp_path / "out" / "standardisation.html").exists()
    assert not any("Skipper-X" in path.read_text(encoding="utf-8") for path in (tmp_path / "out").iterdir())
    assert (
        standardised(tmp_path, named, show_identities=True)
        .tables["logbook_effects"]["level"]
        .str.contains("Skipper-X")
        .any()
    )


def test_dates_seasons_and_codes_are_read_as_meant(tmp_path):
    dates = pd.to_datetime(DIVES["date"])
    usual = index_of(tmp_path)["index"]
    for form in ("%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "%Y-%m-%d %H:%M"):
        assert list(index_of(tmp_path, DIVES.assign(date=dates.dt.strftime(form)))["index"]) == pytest.approx(
            list(usual)
        )
    seasons = index_of(tmp_path, season_start=10, season="end")["records"]
    assert dict(seasons) == dict((dates + pd.DateOffset(months=3)).dt.year.value_counts())
    twins = DIVES.assign(diver=np.resize(["7", "007", "7.0", "1e3", "1000"], len(DIVES)))
    effects = standardised(tmp_path, twins, show_identities=True).tables["logbook_effects"]
    assert set(effects.query("term == 'diver'")["level"]) == {"7", "007", "1e3", "1000"}


def test_whatever_is_left_out_is_counted(tmp_path):
    table = pd.concat([DIVES, DIVES[-3:]], ignore_index=True)
    table.loc[[0, 1], "hours"], table.loc[2, "reef"] = [0, np.nan], None
    table.loc[table["date"].str.startswith("2005"), "kg"] = 0
    found = standardised(tmp_path, table, family="lognormal")
    said, index = " ".join(found.notes), found.tables["standardised_index"]
    for text in (
        "2 of",
        "effort is zero or missing (row 2–3)",
        'no "reef" (row 4)',
        "nothing was caught in 2005",
        "3 records repeat",
    ):
        assert text in said
    assert index["records"].sum() == (table["kg"] > 0).sum() - 3 and 2005 not in set(index["year"])


APART = DIVES.assign(diver=DIVES["diver"] + np.where(DIVES["date"] < "2010", "a", "b"))


def test_divers_who_share_no_year_are_a_caveat_if_random(tmp_path):
    assert has(
        standardised(tmp_path, APART).notes, "logbook.random_parts_years", groups=["2000–2009", "2010–2019"]
    )


@pytest.mark.parametrize(
    ("table", "keys", "code"),
    [
        (APART, {"factors": "diver", "random": []}, "factor_parts_years"),
        (DIVES.assign(kg=np.where(DIVES.index == 5, -1, DIVES["kg"])), {}, "negative"),
        (DIVES.assign(kg=DIVES["kg"] * (DIVES.index % 9 > 0)), {}, "family_needed"),
        (DIVES.assign(date=DIVES["date"].str.replace("2001-02", "2001-22")), {}, "table.not_a_date"),
        (
            DIVES.assign(hours=np.where(DIVES.index < 9, 99, DIVES["hours"])),
            {},
            "far_from_rest",
        ),
        (DIVES.assign(unit=np.where(DIVES["date"] < "2010", "kg", "lb")), {}, "mixed_units"),
        (
            DIVES.assign(gps=1 * (DIVES["date"] > "2010")),
            {"covariates": "gps"},
            "follows_years",
        ),
        (
            DIVES.assign(date=np.where(DIVES.index == 3, "2091-03-01", DIVES["date"])),
            {},
            "stray_years",
        ),
        (DIVES.assign(date_entered="2021-03-01"), {}, "rival_dates"),
        (DIVES, {"family": "negative-binomial"}, "not_counts"),
        (DIVES, {"factors": "log(hours)"}, "no_column"),
        (DIVES, {"factors": [], "area": "reef", "area_sizes": {"Kelp Point": 1}}, "no_area_size"),
    ],
)
def test_what_cannot_give_an_index_is_refused(tmp_path, table, keys, code):
    with refused(code if "." in code else f"logbook.{code}"):
        standardised(tmp_path, table, **keys)


def test_too_many_records_are_refused_before_they_are_read(tmp_path):
    (tmp_path / "many.csv").write_text("year,kg\n" + "2001,1\n" * 1_600_000)
    with refused("table.too_many_records", limit=1_500_000):
        assess.standardise({"logbooks": {"a": {"file": str(tmp_path / "many.csv"), "catch": "kg"}}})
