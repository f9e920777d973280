"""Which Lowestoft file is taken for what, and what is said of the rest. The stock is simulated."""

import numpy as np
import pytest

import assess
from assess.readers.ages.lowestoft import read_quantity, read_surveys
from tests.age import stocks
from tests.age.test_readers import read
from tests.readers.said import has, refused, says

TRUTH = stocks.simulate(years=8)
CODES = {"cn": 25, "cw": 26, "sw": 4, "nm": 5, "mo": 6, "pf": 7, "pm": 8}
SURVEY = "2000 2001\n1 1 0 0.5\n1 2\n1 10 20\n1 30 40\n"


def write(folder, stem, code, values, layout=1):
    (folder / f"{stem}.dat").write_text(
        f"Simulated\n1 {code}\n2000 2007\n1 6\n{layout}\n{stocks.rows(values)}"
    )


@pytest.fixture
def folder(tmp_path):
    stocks.write_lowestoft(tmp_path, TRUTH, survey=stocks.index(TRUTH))
    return tmp_path


def indexed(folder, stems):
    """With true quantity codes, and a third of the catch discarded at half the weight of the landings."""
    for stem, code in CODES.items():
        path = folder / f"{stem}.dat"
        path.write_text(path.read_text().replace("\n1 2\n", f"\n1 {code}\n", 1))
    write(folder, "la", 1, [[1.0]] * 8, 5)
    write(folder, "ln", 2, TRUTH.catch * 2 / 3)
    write(folder, "dn", 22, TRUTH.catch / 3)
    write(folder, "lw", 3, [stocks.WEIGHT * 1.2], 2)
    write(folder, "dw", 23, [stocks.WEIGHT * 0.6], 2)
    (folder / "index.txt").write_text("Simulated\n1\n" + "".join(f"{stem}.dat\n" for stem in stems.split()))
    return read(lowestoft=str(folder / "index.txt"))


@pytest.mark.parametrize(
    "stems",
    [
        "la ln lw sw nm mo pf pm cn cw",
        "la cn cw sw mo nm pm pf",
        "la ln lw sw nm mo pf pm dn dw cn cw",
        "la ln lw sw nm mo pf pm dn dw",
    ],
)
def test_an_index_goes_by_quantity_codes_and_gives_the_whole_catch(folder, stems):
    clean, data = read(lowestoft=str(folder)), indexed(folder, stems)
    for name in clean.data_vars:
        np.testing.assert_allclose(data[name], clean[name], err_msg=name)


def test_an_index_without_codes_or_the_usual_order_is_refused(folder):
    (folder / "index.txt").write_text(
        "Cod\n1\n" + "\n".join(f"{s}.dat" for s in ["la", "cn", "cw", "sw", "mo", "nm", "pf", "pm"])
    )
    with refused("ages.no_code"):
        read(lowestoft=str(folder / "index.txt"))


def test_files_with_other_names_are_listed_and_can_be_named(folder):
    clean = indexed(folder, "la cn cw sw nm mo pf pm")
    (folder / "survey.dat").rename(folder / "HAD7TU.DAT")
    (folder / "sw.dat").rename(folder / "HAD7SW_B.DAT")
    data = read(lowestoft=str(folder))
    assert data.sizes["series"] == 5
    assert says(data, "ages.file_unused", file="HAD7SW_B.DAT", key="data.stock_weights", level="caveat")
    (folder / "HAD7TU.DAT").rename(folder / "spring.dat")
    named = {"stock_weights": str(folder / "HAD7SW_B.DAT"), "tuning_file": str(folder / "spring.dat")}
    assert read(lowestoft=str(folder), **named).equals(clean)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("2\n1 2 3\n1 2 3\n", [[1, 2, 3]] * 2),
        ("2\n1 2 3\n1 2 4\n", ("ages.layout_overflows", 7)),
        ("3\n0,67\n", ("ages.decimal_comma", 6)),
        ("3\n0.2 0.3 0.4\n", ("ages.layout_overflows", 6)),
        ("5\n0,5\n0,6\n", ("ages.decimal_comma", 6)),
        ("5\n2000 0.5\n2001 0.6\n", [[0.5] * 3, [0.6] * 3]),
        ("1\n1 2 3\n4 5 6\n\n2002 revised 2000, new data\n", [[1, 2, 3], [4, 5, 6]]),
        ("1\n1999 7 8 9\n2000 1 2 3\n2001 4 5 6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1\n2001 1 2 3\n2002 4 5 6\n", ("ages.other_years", None)),
    ],
)
def test_figures_beyond_a_layout_are_read_rightly_or_refused(body, expected):
    raw = f"Title\n1 6\n2000 2001\n1 3\n{body}".encode()
    if isinstance(expected, tuple):
        with refused(expected[0]) as refusal:
            read_quantity(raw, "mo.dat")
        assert refusal.value.problems[0].values.get("row") == expected[1]
    else:
        np.testing.assert_array_equal(read_quantity(raw, "mo.dat").frame, expected)


@pytest.mark.parametrize(
    ("title", "name"), [("# Autumn", "Autumn"), ("2 Q3", "2 Q3"), ("Survey #2", "Survey #2")]
)
def test_surveys_are_found_by_their_form_and_a_wrong_count_is_said(title, name):
    second = SURVEY.replace("\n1 2\n", "\n1 2 0\n")
    found, notes = read_surveys(f"Tuning\n101\nSpring\n{SURVEY}{title}\n{second}".encode(), "survey.dat")
    assert [survey.name for survey in found] == ["Spring", name]
    np.testing.assert_array_equal(found[1].frame, [[10, 20], [30, 40]])
    assert has(notes, "ages.fleet_count", count=2)


def test_notices_say_what_was_done(folder):
    weights = np.tile(stocks.WEIGHT, (8, 1))
    weights[:3, 0] = 0
    write(folder, "sw", 4, weights)
    data = read(lowestoft=str(folder), ages=[1, 3], surveys={"Summer": {"ages": [4, 5]}})
    assert says(data, "ages.zero_weights", count=3, ages=[1], years=[2000, 2001, 2002])
    assert says(data, "ages.survey_within_plus_group", survey="Summer") and not data.sizes["series"]


def test_init_takes_a_folder_or_an_index(folder):
    indexed(folder, "la cn cw sw nm mo pf pm")
    for source, out in ((folder, folder / "a.toml"), (folder / "index.txt", folder / "b.toml")):
        checked = assess.check(assess.init_study(source, out))
        np.testing.assert_allclose(checked.data["catch_numbers"], TRUTH.catch)
    assert 'surveys."Summer".plus_group = true' in out.read_text()
