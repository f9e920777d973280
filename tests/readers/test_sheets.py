"""Workbooks that have a sheet for each fleet."""

import numpy as np
import pandas as pd
import pytest

import assess
from assess.readers.series import read_series

YEARS, AGES = pd.Index(range(2000, 2012), name="year"), range(1, 7)


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name)
    return path


def at_age(values):
    return pd.DataFrame(np.broadcast_to(values, (len(YEARS), len(AGES))), YEARS, AGES)


def numbers(seed):
    return at_age(np.random.default_rng(seed).lognormal(7 - np.arange(6) / 2, 0.2, (12, 6)).round())


BIOLOGY = {"weights": at_age(np.arange(1, 7) / 2), "maturity": at_age([0, 0.5, 1, 1, 1, 1]), "M": at_age(0.2)}


def test_yearly_catches_on_a_sheet_for_each_fleet_are_joined_by_year(tmp_path):
    trawl = pd.DataFrame({"catch (t)": np.arange(12) + 100.0, "cpue": np.linspace(2, 1, 12)}, YEARS)
    line = pd.DataFrame({"catch (t)": np.arange(9) + 10.0}, YEARS[3:])
    data = {"file": str(workbook(tmp_path / "a.xlsx", trawl=trawl, line=line[::-1]))}
    data |= {"sheets": ["trawl", "line"], "catch": ["trawl catch", "line catch"], "blank_catch": "zero"}
    read = read_series(assess.load_study({"data": data}))
    assert read["catch"].to_numpy().T.tolist() == [list(range(100, 112)), [0, 0, 0, *range(10, 19)]]
    assert list(read["index"].to_numpy().ravel()) == pytest.approx(list(trawl["cpue"]))


def test_init_gives_each_fleets_sheet_its_section(tmp_path):
    book = workbook(tmp_path / "a.xlsx", trawl=numbers(1), nets=numbers(2), **BIOLOGY)
    study = assess.load_study(assess.init_study(book))
    assert {name: x.catch_numbers for name, x in study.fleets.items()} == {
        "trawl": "a.xlsx#trawl",
        "nets": "a.xlsx#nets",
    }
    assert "ages.unread_sheets" not in [note.code for note in assess.check(study).assumptions]


def test_a_sheet_of_discards_that_nothing_reads_is_pointed_out(tmp_path):
    book = workbook(tmp_path / "a.xlsx", landings=numbers(1), discards=numbers(2), **BIOLOGY)
    said = assess.check(assess.init_study(book)).assumptions
    assert [list(note.values["sheets"]) for note in said if note.code == "ages.unread_sheets"] == [
        ["discards"]
    ]


def test_init_takes_neither_fishing_mortality_nor_another_stocks_weights(tmp_path):
    numbers(1).to_csv(tmp_path / "cod_catch.csv")
    at_age(0.7).to_csv(tmp_path / "cod_fishing_mortality.csv")
    BIOLOGY["weights"].to_csv(tmp_path / "haddock_weights.csv")
    BIOLOGY["maturity"].to_csv(tmp_path / "cod_maturity.csv")
    data = assess.load_study(assess.init_study(tmp_path / "cod_catch.csv")).data
    assert (data.natural_mortality, data.catch_weights, data.maturity) == (None, None, "cod_maturity.csv")


def test_init_finds_the_indices_beside_catches_when_either_has_quarters(tmp_path):
    pd.DataFrame({"catch": np.arange(12) + 100}, YEARS).to_csv(tmp_path / "catch.csv")
    survey = pd.DataFrame({"time": [f"{year}Q3" for year in YEARS], "cpue": np.linspace(2, 1, 12)})
    survey.to_csv(tmp_path / "cpue.csv", index=False)
    study = assess.load_study(assess.init_study(tmp_path / "catch.csv"))
    assert study.continuous
    assert list(assess.check(study).data["Data"].loc["cpue"].index) == pytest.approx(list(YEARS + 0.625))


def test_sheets_whose_columns_of_units_differ_are_not_added_up(tmp_path):
    sheets = {name: pd.DataFrame({"catch": np.arange(12) + 100, "unit": name}, YEARS) for name in ("t", "kg")}
    data = {"file": str(workbook(tmp_path / "a.xlsx", trawl=sheets["t"], line=sheets["kg"])), "index": []}
    with pytest.raises(assess.InputError) as raised:
        assess.check({"data": data | {"sheets": ["trawl", "line"], "catch": ["trawl catch", "line catch"]}})
    assert raised.value.problems[0].code == "series.mixed_units"


def test_boxes_on_one_sheet_are_not_added_to_tonnes_on_another(tmp_path):
    sheets = {
        name: pd.DataFrame({"catch": np.arange(12) + 100, "unit": name}, YEARS) for name in ("t", "boxes")
    }
    data = {"file": str(workbook(tmp_path / "a.xlsx", trawl=sheets["t"], line=sheets["boxes"])), "index": []}
    with pytest.raises(assess.InputError) as raised:
        assess.check({"data": data | {"sheets": ["trawl", "line"], "catch": ["trawl catch", "line catch"]}})
    assert raised.value.problems[0].code == "table.sheets_units"
