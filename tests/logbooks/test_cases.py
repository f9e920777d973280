"""The made-up inputs in tests/cases/records, each with its right result."""

import tomllib

import numpy as np
import pytest

import assess
from assess.readers import provenance
from assess.readers.series.records import records_of
from assess.workflow.prepare import prepare
from tests.helpers import ROOT
from tests.readers.said import has, refused

CASES = ROOT / "tests/cases/records"
RIGHT = [1.32, 0.73]


def logbook(case, **more):
    """The case's study, at the mode, with these keys added to its logbook."""
    ((name, keys),) = tomllib.loads((CASES / case / "study.toml").read_text(encoding="utf-8"))[
        "logbooks"
    ].items()
    return {"logbooks": {name: keys | {"file": str(CASES / case / keys["file"]), "approximate": True} | more}}


def ends(study):
    return list(assess.check(study).data["Data"]["index"].iloc[[0, -1]])


def data_of(case):
    return prepare(CASES / case / "study.toml").main.data


@pytest.mark.parametrize(
    "case",
    [
        *(
            "second-sheet-dropped",
            "subtotal-rows",
            "vessel-spellings",
            "excel-swapped-dates",
            "year-first-two-digits",
        ),
        *("date-heading", "date-heading/portuguese", "confidential-ignored", "identity-headings"),
        *(
            f"date-forms-refused/{form}"
            for form in (
                "area-NA",
                "excel-serial",
                "french-excel",
                "hours-2-30",
                "portuguese-long",
                "total-row",
            )
        ),
    ],
)
def test_a_logbook_is_read_as_it_comes(case):
    read = assess.check(logbook(case)).data["Data"]
    assert (
        list(read["index"].iloc[[0, -1]]) == pytest.approx(RIGHT, abs=0.015) and read["records"].sum() == 120
    )


@pytest.mark.parametrize("form", ["xls", "ods"])
def test_older_and_open_workbooks_give_the_same_index(form):
    study = logbook("standardise-overwrites-input", file=str(CASES / f"workbooks/log.{form}"))
    assert ends(study) == ends(logbook("standardise-overwrites-input"))


def test_a_stub_of_a_workbook_is_refused():
    with refused("table.no_sheets"):
        ends(logbook("date-forms-refused/ods"))


@pytest.mark.parametrize(
    ("case", "code", "keys", "right"),
    [
        ("species-column-missed", "logbook.mixed_catches", {"species": {"Species name": "hake"}}, RIGHT),
        ("unit-column-missed", "logbook.mixed_units", {"units": {"kg": "Weight unit"}}, RIGHT),
        ("logbook-negative-code", "logbook.lone_negative", {"missing": [-9]}, [1.00, 1.05]),
        ("year-first-two-digits/numeric", "table.unlikely_dates", {"dates": "year-first"}, RIGHT),
        (
            "effort-outliers-unflagged/minutes",
            "logbook.extremes",
            {"convert": {"column": "hours", "above": 24, "times": 1 / 60}},
            RIGHT,
        ),
    ],
)
def test_a_doubt_is_refused_until_a_key_settles_it(case, code, keys, right):
    with refused(code):
        ends(logbook(case))
    assert ends(logbook(case, **keys)) == pytest.approx(right, abs=0.01)


def test_coded_hours_are_refused_and_then_left_out():
    with refused("logbook.far_from_rest", row=104):
        ends(logbook("effort-outliers-unflagged"))
    named = ends(logbook("effort-outliers-unflagged", missing=[999.9]))
    assert named == ends(logbook("effort-outliers-unflagged/minutes", extremes="drop"))
    assert named == pytest.approx(RIGHT, abs=0.06)
    assert ends(logbook("effort-outliers-unflagged", extremes="keep"))[1] == pytest.approx(0.17, abs=0.01)


def test_length_classes_are_added_up_unless_the_study_says_not():
    summed = logbook("logbook-rows-by-length", file=str(CASES / "logbook-rows-by-length/summed.csv"))
    assert ends(logbook("logbook-rows-by-length")) == ends(summed) == pytest.approx([2.53, 0.38], abs=0.01)
    assert ends(logbook("logbook-rows-by-length", haul=[])) == pytest.approx([1.09, 0.97], abs=0.01)


@pytest.mark.parametrize("key", ["confidential", "public"])
def test_an_entry_that_matches_no_column_is_refused(key):
    with refused("logbook.no_column", key=f"logbooks.boats.{key}"):
        ends(logbook("identity-headings", **{key: ["vesel"]}))


def test_columns_of_codes_are_no_indices():
    assert list(data_of("codes-as-indices")["series"]) == ["obs"]


@pytest.mark.parametrize(
    "case",
    [
        "quarters-read-as-months",
        "quarters-read-as-months/first-month",
        "quarters-not-recognised",
        "date-forms-refused/timed-two-digit",
    ],
)
def test_quarters_cover_the_year(case):
    catches = records_of(data_of(case)).query("role == 'catch'")
    assert list(catches["duration"]) == [0.25] * 40
    assert list(catches["time"]) == pytest.approx(int(catches["time"].iloc[0]) + np.arange(40) / 4)


@pytest.mark.parametrize("case", ["weekly-catches", "weekly-catches/inclusive-end"])
def test_weeks_are_whole_and_meet(case):
    weeks = records_of(data_of(case)).query("role == 'catch'")
    assert len(weeks) == 365 and list(weeks["duration"]) == pytest.approx([7 / 365] * 365, rel=0.1)
    assert list(weeks["time"][1:]) == pytest.approx(list((weeks["time"] + weeks["duration"])[:-1]), abs=1e-9)


def test_an_index_long_past_the_catch_is_left_out_and_that_is_said():
    data = data_of("index-past-catch-traceback")
    assert has(provenance.notes(data), "series.index_outside_catch", years=[2020, 2021])
    assert records_of(data)["time"].max() == 2019


def test_trailing_tabs_and_an_index_in_capitals():
    assert list(data_of("trailing-tabs")["catch"][-3:, 0]) == [132, 161, 160]
    stock = prepare(CASES / "index-name-case/study.toml").main.stock
    assert set(stock.observations.timing) == {0.5} and stock.observations.changed.sum() == 5


def test_a_fleets_slip_of_unit_is_a_caveat_and_one_file_for_two_is_refused():
    assert has(provenance.caveats(data_of("fleet-unit-change")), "ages.unit_step", year=2008)
    assert has(provenance.caveats(data_of("fleet-unit-change/discards")), "ages.fleet_units")
    with refused("ages.file_twice"):
        data_of("fleet-file-twice")


def test_fleets_on_sheets_are_those_in_files(monkeypatch):
    monkeypatch.chdir(CASES / "fleet-sheets")
    study = tomllib.loads((CASES / "fleet-sheets/study.toml").read_text())

    def numbers(inshore, trawl):
        data = {key: value for key, value in study["data"].items() if key != "sheet"}
        fleets = {
            "inshore": study["fleets"]["inshore"] | {"catch_numbers": inshore},
            "trawl": {"catch_numbers": trawl},
        }
        return prepare(study | {"data": data, "fleets": fleets}).main.data["fleet_numbers"]

    for read in (
        data_of("fleet-sheets")["fleet_numbers"],
        numbers("f.xlsx", "f.xlsx"),
        numbers("f.xlsx#inshore", "f.xlsx#trawl"),
    ):
        assert read.equals(numbers("a.csv", "b.csv"))
    with refused("ages.file_twice"):
        numbers("f.xlsx#trawl", "f.xlsx")


@pytest.mark.parametrize("case", ["fleets-older-plus-group", "fleets-checked-outside-years"])
def test_fleets_add_up_on_the_studys_years_and_ages(case):
    data = data_of(case).isel(year=slice(-1))
    assert np.allclose(data["fleet_numbers"].sum("gear"), data["catch_numbers"])


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (
            "init-on-logbook/trips.csv",
            {"catch": "catch", "effort": "days", "factors": ["month"], "random": ["boat"]},
        ),
        (
            "date-heading/portuguese/log.csv",
            {"catch": "Captura (kg)", "effort": "Horas", "random": ["Embarcação"]},
        ),
        ("second-sheet-dropped/log.xlsx", {"catch": "kg", "effort": "hours", "factors": ["reef", "month"]}),
    ],
)
def test_init_knows_a_logbook(tmp_path, table, keys):
    study = assess.init_study(CASES / table, tmp_path / "study.toml")
    assert keys.items() <= tomllib.loads(study.read_text(encoding="utf-8"))["logbooks"]["records"].items()
    assert "TO SETTLE" not in study.read_text(encoding="utf-8") and len(ends(study)) == 2


def test_init_knows_catch_at_age_and_marks_the_biology_that_it_makes_up(tmp_path):
    study = assess.load_study(
        assess.init_study(CASES / "fleets-older-plus-group/total.csv", tmp_path / "study.toml")
    )
    assert (
        study.model.type == "catch-at-age"
        and study.data.catch_weights.endswith("weights.csv")
        and study.cautions
    )
    assert assess.check(study).data["catch_numbers"].iloc[0, 0] == 736
