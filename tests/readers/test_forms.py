"""Ordinary files give exactly the clean file's result."""

import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assess.errors import InputError
from assess.readers.series import read_series
from assess.study.load import load_study
from tests.readers.forms import CHOICES, CLEAN, Form, as_table, random_table, read, same, workbook
from tests.readers.said import refused, says

PLAIN = Form().write(CLEAN).decode()


@pytest.mark.parametrize(("key", "value"), [(key, value) for key in CHOICES for value in CHOICES[key]])
def test_each_form(tmp_path, key, value):
    accents = {"heading": "accented"} if key == "encoding" else {}
    assert same(read(tmp_path, Form(**{key: value}, **accents).write(CLEAN)), CLEAN)


@settings(derandomize=True, deadline=None, max_examples=250)
@given(seed=st.integers(0, 2**32))
def test_any_table_in_any_mixture_of_forms(tmp_path_factory, seed):
    folder, rng = tmp_path_factory.getbasetemp(), random.Random(seed)
    form, table = Form.drawn(rng), random_table(rng)
    content = form.write(table)
    assert same(read(folder, content, decimal=form.decimal), table)
    try:
        series = read(folder, content)
    except InputError as error:
        assert error.problems[0].code == "table.ambiguous_number"
    else:
        assert same(series, table) or (form.decimal == "," and says(series, "table.point_as_decimal"))


def test_a_european_spreadsheets_export(tmp_path):
    form = Form(
        ";", "cp1252", "\r\n", ",", "\xa0", "", "accented", title=True, total=True, empty_columns=True
    )
    series = read(tmp_path, b"sep=;\r\n" + form.write(CLEAN))
    assert same(series, CLEAN)
    assert says(series, "table.guessed_encoding")
    assert says(series, "table.titles_skipped", rows=[2])
    assert says(series, "columns.rows_left_out", groups=["12 (a total that adds up)"])


def test_a_named_code_page(tmp_path):
    content = PLAIN.replace("year,catch", "Год,Вылов").encode("cp1251")
    assert same(read(tmp_path, content, encoding="cp1251", catch="вылов"), CLEAN)


def test_any_sheet_and_one_for_the_index(tmp_path):
    rows = Form("xlsx").rows(CLEAN)
    book = workbook(
        {"Old": rows[:-1], "Catch": [row[:2] for row in rows], "Index": [row[::2] for row in rows]}
    )
    assert same(read(tmp_path, book, sheet="catch", index_sheet="Index"), CLEAN)
    with refused("table.several_sheets", key="data.sheet", sheets=["Old", "Catch", "Index"]):
        read(tmp_path, book)


@pytest.mark.parametrize(
    "reshaped",
    [
        lambda table: table,
        lambda table: table.set_index("year"),
        lambda table: table[::-1].reset_index(),
        lambda table: table.convert_dtypes(),
        lambda table: table.astype(str),
        lambda table: table.melt("year"),
        lambda table: table.set_index("year").T,
    ],
)
def test_dataframes(reshaped):
    assert same(read_series(load_study({}, data=reshaped(CLEAN))), CLEAN)


def test_the_order_of_columns_and_of_a_long_tables_rows_changes_nothing():
    table = CLEAN.assign(cpue10=2 * CLEAN["cpue"], cpue2=3 * CLEAN["cpue"])
    forms = (table, table.iloc[:, ::-1], table.melt("year")[::-1])
    first, *others = (read_series(load_study({}, data=form)) for form in forms)
    assert list(first["series"].values) == ["cpue", "cpue2", "cpue10"]
    assert all(first.equals(other) for other in others)


def test_three_files_are_joined_by_year(tmp_path):
    (tmp_path / "cpue.csv").write_text(
        "Year,LL\n2001,0.61\n1996,1.25\n1999,0.8\n1980,9\n1997,1.234\n2000,0.75\n"
    )
    (tmp_path / "se.csv").write_text("Year,LL.se\n1999,0.3\n1996,0.1\n")
    files = {"index_file": str(tmp_path / "cpue.csv"), "se_file": str(tmp_path / "se.csv")}
    fleets = CLEAN.assign(trawl=CLEAN["catch"] * 0.75, line=CLEAN["catch"] * 0.25)[["year", "trawl", "line"]]
    series = read(tmp_path, fleets.to_csv(index=False), **files)
    assert same(series, CLEAN.rename(columns={"cpue": "ll"}))
    assert series["index_se"].values[:, 0].tolist() == [0, 0.1, 0, 0, 0.3, 0, 0, 0]
    assert says(series, "series.index_outside_catch", years=[1980])


def test_jabbas_own_files(shared):
    folder = shared / "data/jabba_layout"
    names = {"file": "CatchSWO_SA.csv", "index_file": "cpueSWO_SA.csv", "se_file": "seSWO_SA.csv"}
    series = read_series(load_study({"data": {key: str(folder / name) for key, name in names.items()}}))
    catch, index, se = (pd.read_csv(folder / name, index_col=0) for name in names.values())
    series = series.sel(series=index.columns.str.lower())
    np.testing.assert_array_equal(series["catch"], catch)
    np.testing.assert_array_equal(series["index"], index)
    np.testing.assert_array_equal(series["index_se"], se.where(index.notna()).fillna(0))


def test_published_tables_either_way_up(shared, tmp_path):
    for path in sorted((shared / "data/production").glob("*.csv")):
        heading, *lines = path.read_text().splitlines()
        table = pd.read_csv(path)
        table = table[[name for name in table if not name.endswith("_cv")]]
        for rows in (lines, lines[::-1]):
            assert same(read(tmp_path, "\n".join([heading, *rows])), table), path.name


@pytest.mark.parametrize(("rule", "shift"), [("start", 0), ("end", 1)])
def test_seasons_with_a_rule(tmp_path, rule, shift):
    seasons = CLEAN.assign(year=[f"{year}/{(year + 1) % 100:02}" for year in CLEAN["year"]])
    assert same(
        read(tmp_path, seasons.to_csv(index=False), season=rule), CLEAN.assign(year=CLEAN["year"] + shift)
    )


@pytest.mark.parametrize(("choice", "value"), [("zero", 0), ("interpolate", (15800.25 + 873) / 2)])
def test_a_blank_catch_with_a_rule(tmp_path, choice, value):
    series = read(tmp_path, PLAIN.replace("2000,1999,", "2000,,"), blank_catch=choice)
    assert series["catch"].sel(year=2000).item() == value
    assert any(
        says(series, f"series.blanks_{how}", column="catch", years=[2000]) for how in ("zero", "interpolated")
    )


def test_blank_years_at_the_ends_can_be_dropped(tmp_path):
    assert same(read(tmp_path, PLAIN + "1994,,\n2003,,\n", blank_catch="drop"), CLEAN)


def test_an_index_may_run_one_year_past_the_catch(tmp_path):
    last = as_table(read(tmp_path, PLAIN + "2003,,0.5\n")).iloc[-1]
    assert (last["year"], last["cpue"], np.isnan(last["catch"])) == (2003, 0.5, True)


def test_a_unit_in_the_heading_is_pointed_out_and_not_converted(tmp_path):
    series = read(tmp_path, PLAIN.replace("catch", "catch (kt)"))
    assert same(series, CLEAN)
    assert says(series, "series.other_unit", key="data.unit", unit="kt")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_notepad(tmp_path, encoding):
    (tmp_path / "côte.csv").write_text(PLAIN)
    (tmp_path / "study.toml").write_bytes(
        'title = "Côte"\r\n[data]\r\nfile = "côte.csv"\r\n'.encode(encoding)
    )
    study = load_study(tmp_path / "study.toml")
    assert study.title == "Côte"
    assert same(read_series(study), CLEAN)
