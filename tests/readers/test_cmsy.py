import numpy as np
import pytest

from assess.errors import InputError
from assess.notes import Note
from assess.readers.series import read_series
from assess.readers.series.cmsy import stock_studies
from assess.workflow.check import check
from tests.helpers import every_note
from tests.readers.said import has

# Simulated.
CATCHES = "Stock,yr,ct,bt\n" + "".join(
    f"{stock},{2000 + n},{100 * size + n},{'NA' if n < 2 else 10 - n / 2}\n"
    for size, stock in enumerate(["cod", "ling", "sole"], 1)
    for n in range(10)
)
USUAL = {
    "Name": '"Cod, Baltic; east"', "StartYear": 2000, "EndYear": 2009, "Resilience": "Medium", "r.low": "NA",
    "r.hi": "NA", "stb.low": 0.5, "stb.hi": 0.9, "int.yr": "NA", "intb.low": "NA", "intb.hi": "NA",
    "endb.low": 0.01, "endb.hi": 0.4, "e.creep": "NA", "btype": "CPUE", "force.cmsy": "F",
}  # fmt: skip


def studies(folder, catches=CATCHES, **stocks):
    rows = [["Stock", *USUAL], *([name, *(USUAL | own).values()] for name, own in stocks.items())]
    (folder / "id.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    (folder / "catch.csv").write_text(catches)
    return stock_studies(folder / "catch.csv", folder / "id.csv")


def test_each_stock_gets_its_own_years_data_and_priors(tmp_path):
    own = {"StartYear": 2001, "EndYear": 2008, "r.low": 0.1, "r.hi": 0.4, "e.creep": 2}
    own |= {"int.yr": 2004, "intb.low": 0.2, "intb.hi": 0.6}
    found = studies(
        tmp_path, cod={"btype": "None", "Resilience": "very LOW"}, ling=own, sole={"btype": "biomass"}
    )
    cod, ling, sole = found.values()
    assert read_series(cod).sizes["series"] == 0
    assert cod.priors["r"].within().quantile([0.025, 0.975]) == pytest.approx([0.015, 0.1])
    series = read_series(ling)
    assert series["catch"].values[:, 0].tolist() == list(range(201, 209))
    np.testing.assert_array_equal(series["index"].values[:, 0], [np.nan, 9, 8.5, 8, 7.5, 7, 6.5, 6])
    medians = {name: prior.within().value for name, prior in ling.priors.items()}
    assert medians == pytest.approx(
        {
            "r": 0.2,
            "initial_depletion": 0.7,
            "depletion[2004]": 0.4,
            "depletion[2008]": 0.205,
            "creep": 1 / 0.98 - 1,
        },
        rel=0.02,
    )
    assert sole.priors["q"].within().value == pytest.approx(1, abs=0.01)
    assert all(check(study).priors["quantity"].str.startswith("depletion[").any() for study in found.values())


@pytest.mark.parametrize(
    ("settings", "code", "values"),
    [
        (
            {"Resilience": "Moderate"},
            "series.cmsy_no_r",
            {"row": 3, "column": "Resilience", "typed": "Moderate"},
        ),
        ({"r.low": 0.5, "r.hi": 0.2}, "series.cmsy_bad_range", {"typed": "0.5", "high": 0.2}),
        ({"endb.hi": "NA"}, "series.cmsy_half_range", {"stem": "endb"}),
        ({"endb.hi": 40}, "series.cmsy_bad_range", {"high": 40}),
        ({"stb.low": "half"}, "table.not_a_number", {"typed": "half"}),
        ({"StartYear": 1990}, "series.absent_year", {"years": [*range(2000, 2010)]}),
        ({"intb.low": 0.1, "intb.hi": 0.3}, "series.cmsy_no_middle_year", {}),
        ({"intb.low": 0.1, "intb.hi": 0.3, "int.yr": 1980}, "series.cmsy_middle_year", {}),
        ({"btype": "survey"}, "series.cmsy_btype", {}),
    ],
)
def test_bad_priors_stop_that_stock_alone(tmp_path, settings, code, values):
    found = studies(tmp_path, cod={}, ling=settings, sole={})
    assert [isinstance(study, InputError) for study in found.values()] == [False, True, False]
    assert has(found["ling"].problems, code, **values)


def test_bad_catches_are_reported_at_their_row(tmp_path):
    found = studies(tmp_path, CATCHES.replace("2003,203", "2003,-203"), cod={}, ling={}, soles={})
    assert has(found["ling"].problems, "series.negative_catch", row=15, column="ct", typed="-203")
    assert has(every_note(found["ling"].problems), "table.stock", stock="ling")
    assert has(every_note(found["soles"].problems), "choices.nearest", choice="sole")
    assert found["cod"].title == "cod"


def test_the_files_the_wrong_way_round(tmp_path):
    studies(tmp_path, cod={})
    with pytest.raises(InputError) as refusal:
        stock_studies(tmp_path / "id.csv", tmp_path / "catch.csv")
    assert any(note.values["file"].endswith("id.csv") for note in refusal.value.problems)


def test_a_spare_column_is_unused_and_a_zero_is_missing(tmp_path):
    rows = "".join(f"cod,{2001 + n},{500 + n},{(9 - n) * (n != 2)},{40 + n},\n" for n in range(8))
    (tmp_path / "catch.csv").write_text("Stock,yr,ct,bt,,\n" + rows)
    (tmp_path / "id.csv").write_text("Stock,Resilience,btype\ncod,Medium,CPUE\n")
    study = stock_studies(tmp_path / "catch.csv", tmp_path / "id.csv")["cod"]
    assert study.frame["bt"].fillna(-1).tolist() == [9, 8, -1, 6, 5, 4, 3, 2]
    assert study.frame["catch"].tolist() == list(range(500, 508))
    assert Note("series.cmsy_unheaded", columns=["column 5"]) in study.notes
