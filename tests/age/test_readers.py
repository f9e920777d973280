import numpy as np
import pandas as pd
import pytest

from assess.readers.ages.at_age import read_at_age
from assess.readers.ages.lowestoft import read_quantity, read_surveys
from assess.study.load import load_study
from tests.age import fuzz, stocks
from tests.readers.said import refused, says

HEADING = "Catch\n1 2\n2000 2001\n1 3\n1\n"
CLEAN = HEADING + "1.5 2 3\n4 -1 6000\n"


def read(**data):
    return read_at_age(load_study({"data": data, "model": {"type": "catch-at-age"}}))


@pytest.mark.parametrize(
    "raw",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode("utf-8-sig") + b"\x1a",
        CLEAN.replace(" ", ",").replace("\n", ",,\n").encode(),
        CLEAN.replace(" ", "\t").replace("-1", "NA").replace("Catch", "Maÿ 2000").encode("cp1252"),
        CLEAN.replace("Catch", "").encode(),
        CLEAN.replace("2001", "2001 first and last year").replace("6000", "6D+03 # revised").encode(),
        (HEADING + "1.5 2\n3\n\n4 -99\n6e3\nSource: ICES\n").encode(),
        (HEADING + "2000 1.5 2 3\n2001 4 -1 6000\n").encode(),
        (CLEAN + "7 8 9\n").encode(),
    ],
)
def test_lowestoft_forms_read_alike(raw):
    expected = pd.DataFrame([[1.5, 2, 3], [4, np.nan, 6000]], range(2000, 2002), range(1, 4), float)
    pd.testing.assert_frame_equal(read_quantity(raw, "cn.dat").frame, expected)


@pytest.mark.parametrize(
    ("text", "code", "values"),
    [
        (HEADING + "1 2 3\n4 5\n", "ages.row_length", {"row": 7, "count": 2}),
        (HEADING + "1 2 3 4\n5 6\n", "ages.row_length", {"row": 6, "count": 4}),
        (HEADING + "1 2 3\n4 5 6 000\n", "ages.row_length", {"row": 7, "count": 4}),
        (HEADING + "1 2 3\n", "ages.too_few_rows", {"count": 1}),
        (HEADING + "1 2 3\n4 5x 6\n", "ages.not_a_number", {"row": 7, "typed": "5x"}),
        (HEADING + "1,5 2,5 3,5\n4,5 5,5 6,5\n", "ages.empty_cell", {"row": 6}),
        (HEADING + "1,,3,4\n4,5,6\n", "ages.empty_cell", {"row": 6}),
        (CLEAN.replace("2000 2001", "2001 2000"), "ages.bad_span", {"row": 3}),
        (CLEAN.replace("1 3\n1\n", "1 3\n"), "ages.bad_layout", {"row": 5}),
        ("Catch\n1 2\n", "ages.ends_early", {}),
    ],
)
def test_lowestoft_faults_are_refused_by_row(text, code, values):
    with refused(code, file="cn.dat", **values):
        read_quantity(text.encode(), "cn.dat")


def test_surveys_are_divided_by_effort_and_may_measure_ssb():
    text = (
        "Tuning\n666\n1st quarter\n2000 2001\n1 1 0 0.25\n1 2\n2 10 20\n-1 5 5\nEggs\n2000 2001\n1 1 0 "
        "0\n-1 -1\n1 7\n1 8\n"
    )
    (numbers, eggs), _ = read_surveys(text.encode(), "survey.dat")
    assert (numbers.name, numbers.timing) == ("1st quarter", 0.125)
    np.testing.assert_array_equal(numbers.frame, [[5, 10], [np.nan, np.nan]])
    assert eggs.frame[-1].tolist() == [7, 8]


def test_north_sea_cod_is_read_as_it_is(shared):
    data = read(lowestoft=str(shared / "data" / "ns_cod_sam"))
    assert dict(data.sizes) == {"year": 53, "age": 6, "series": 9}
    assert data["catch_numbers"].sel(year=1963, age=2) == 62279.70774
    assert data["index"].sel(year=2015, series="IBTS_Q1_gam age 5") == 229.864
    assert list(data["series_timing"][[0, -1]]) == [0.125, 0.625]


@pytest.fixture
def folder(tmp_path):
    truth = stocks.simulate(years=8)
    stocks.write_lowestoft(tmp_path, truth, survey=stocks.index(truth))
    return tmp_path, truth


def test_classic_names_and_an_index_file_read_alike(folder):
    path, _ = folder
    clean = read(lowestoft=str(path))
    names = {
        "cn": "CANUM.TXT",
        "cw": "weca.txt",
        "sw": "COD7SW.DAT",
        "nm": "natmor.txt",
        "survey": "fleet.txt",
    }
    for stem, name in names.items():
        (path / f"{stem}.dat").rename(path / name)
    assert read(lowestoft=str(path)).equals(clean)
    listed = (
        "la.dat canum.txt weca.txt cod7sw.dat natmor.txt mo.dat pf.dat pm.dat fo.dat fn.dat "
        "C:\\vpa\\fleet.txt"
    )
    (path / "index.txt").write_text("Cod\n1\n" + listed.replace(" ", "\n"))
    assert read(lowestoft=str(path / "index.txt")).equals(clean)
    (path / "cn.dat").write_text(CLEAN)
    with refused("ages.rival_files", quantity="catch_numbers"):
        read(lowestoft=str(path))


def test_older_ages_join_the_plus_group(folder):
    path, truth = folder
    data = read(lowestoft=str(path), ages=[2, 4]).isel(year=slice(-1))
    old = truth.catch[:, 3:]
    np.testing.assert_allclose(data["catch_numbers"], np.column_stack([truth.catch[:, 1:3], old.sum(axis=1)]))
    np.testing.assert_allclose(data["catch_weights"].sel(age=4), old @ stocks.WEIGHT[3:] / old.sum(axis=1))
    np.testing.assert_allclose(
        data["index"].sel(series="Summer age 4"), stocks.index(truth)[:, 3:].sum(axis=1)
    )
    assert says(data, "ages.young_ages", ages=[1])


@pytest.mark.parametrize("form", ["wide", "R", "long", "across", "reversed", "semicolons", "exponents"])
def test_tables_by_age_read_alike(tmp_path, form):
    catch = stocks.simulate(years=8).catch.round(4)
    catch[2, 3] = np.nan
    table = pd.DataFrame(
        catch, pd.Index(range(2000, 2008), name="year"), pd.Index([*"12345", "6+"], name="age")
    )
    text = {
        "wide": table.assign(Total=table.sum(axis=1)).to_csv(),
        "R": table.set_axis([f"X{age}" for age in range(1, 7)], axis=1).to_csv(na_rep="-1"),
        "long": table.set_axis(pd.Index(range(1, 7), name="age"), axis=1).stack().rename("data").to_csv(),
        "across": table.T.to_csv(),
        "reversed": table.iloc[::-1, ::-1].add_prefix("Age ").to_csv(sep="\t"),
        "exponents": table.set_axis([*(f"{age:.1E}" for age in range(1, 6)), "+gp"], axis=1).to_csv(),
        "semicolons": table.to_csv(sep=";", decimal=","),
    }[form]
    (tmp_path / "catch.csv").write_text(text)
    data = read(catch_numbers=str(tmp_path / "catch.csv"))
    assert list(data["age"]) == [1, 2, 3, 4, 5, 6]
    np.testing.assert_array_equal(data["catch_numbers"][:-1], catch)


@pytest.mark.parametrize(
    ("heading", "cell", "code", "values"),
    [
        ("year,1,2,4", 1, "ages.age_missing", {"ages": [3]}),
        ("year,1,2+,3", 1, "ages.plus_group_not_oldest", {"age": 2}),
        ("year,1,2,old", 1, "ages.not_an_age", {"column": "old"}),
        ("year,1,2,3", -5, "ages.negative", {"row": 2, "typed": "-5"}),
    ],
)
def test_table_faults_are_refused(tmp_path, heading, cell, code, values):
    (tmp_path / "catch.csv").write_text(
        heading + "".join(f"\n{year},1,1,{cell}" for year in range(2000, 2006))
    )
    with refused(code, **values):
        read(catch_numbers=str(tmp_path / "catch.csv"))


def test_maturity_in_percent_is_refused(folder):
    path, _ = folder
    (path / "mo.dat").write_text("Maturity\n1 6\n2000 2007\n1 6\n2\n0 0 50 100 100 100\n")
    with refused("ages.over_one", year=2000, age=3, value=50):
        read(lowestoft=str(path))


def test_damaged_folders_end_in_a_model_or_our_error(tmp_path):
    read, refused = fuzz.run(tmp_path, range(150))
    assert read > 10
    assert refused > 50
