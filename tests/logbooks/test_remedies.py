"""The keys that a refusal offers give the clean index, and `init` asks nothing that it need not."""

import numpy as np
import pandas as pd
import pytest

import assess
from tests.logbooks import fishery


@pytest.fixture
def log():
    return fishery.fished(3)


def index(log, folder, clean=False, **keys):
    keys = {"file": log.write(folder, clean)} | log.keys | keys
    return list(assess.check({"logbooks": {"boats": keys}}).data["Data"]["index"])


def refusal(log, folder, **keys):
    with pytest.raises(assess.InputError) as raised:
        index(log, folder, **keys)
    return raised.value.problems[0]


def is_clean(log, folder, **keys):
    return index(log, folder, **keys) == pytest.approx(index(log, folder, clean=True), abs=0.002)


@pytest.mark.parametrize(("column", "factor"), [("kg", 1000), ("kg", 0.01), ("hours", 60), ("hours", 1 / 24)])
def test_a_step_of_unit_is_undone_by_the_factor_that_is_offered(log, tmp_path, column, factor):
    log.rows[column] *= np.where(log.rows["date"].dt.year > 2012, factor, 1)
    offered = refusal(log, tmp_path).values
    if "edge" in offered:
        rows = {offered["side"]: offered["edge"]}
    else:
        rows = {"years": [offered["year"], offered["last"]]}
    assert is_clean(log, tmp_path, convert={"column": offered["column"], "times": offered["times"]} | rows)


def test_a_lesser_step_is_a_caveat(log, tmp_path):
    log.rows["kg"] *= np.where(log.rows["date"].dt.year > 2012, 5, 1)
    read = assess.check({"logbooks": {"boats": {"file": log.write(tmp_path)} | log.keys}})
    assert [note.values["year"] for note in read.assumptions if note.code == "logbook.rate_step"] == [2013]


def test_dates_in_no_known_form_take_a_format(log, tmp_path):
    log.spell = lambda day: f"{day:%Y/%j}"
    assert refusal(log, tmp_path).code == "logbook.unknown_dates"
    assert is_clean(log, tmp_path, date_format="%Y/%j")


def test_a_date_that_is_written_once_for_its_rows(log, tmp_path):
    log.clean["date"] = log.clean["date"].dt.to_period("M").dt.start_time
    log.rows["date"] = log.clean["date"].mask(log.clean["date"].duplicated())
    assert is_clean(log, tmp_path, fill_down=True)


def test_a_heading_that_differs_on_a_later_sheet(log, tmp_path):
    late = log.rows["date"].dt.year > 2011
    rows = log.rows.drop(columns="haul").rename(columns=log.names)
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        rows[~late].to_excel(book, sheet_name="a", index=False)
        rows[late].rename(columns={"kg": "weight"}).to_excel(book, sheet_name="b", index=False)
    assert is_clean(log, tmp_path, file=str(path), sheets="all")


def test_the_numbers_of_records_are_not_dates(tmp_path):
    log = fishery.fished(3, "swahili")
    log.rows.insert(0, "namba", 110101 + np.arange(len(log.rows)))
    assert is_clean(log, tmp_path)


def test_init_repeats_no_name_from_a_file_that_it_cannot_read(log, tmp_path):
    log.rows.drop(columns=["haul", "date"]).to_csv(tmp_path / "log.csv", index=False, header=False)
    with pytest.raises(assess.InputError) as raised:
        assess.init_study(tmp_path / "log.csv")
    assert fishery.PLANTED not in str(raised.value).casefold()


def said(log, folder, **keys):
    read = assess.check({"logbooks": {"boats": {"file": log.write(folder)} | log.keys | keys}})
    return {note.code: note.values for note in read.assumptions}


def test_a_misspelt_species_is_not_a_haul_that_caught_none(log, tmp_path):
    fishery.second_species(log)
    column, late = log.names["species"], log.rows["date"].dt.year > 2011
    log.rows.loc[late & (log.rows["species"] == "Hake"), "species"] = "Merluza"
    log.rows["species"] = log.rows["species"].replace("Hake", "Merlluza")
    offered = refusal(log, tmp_path, species={column: "Merlluza"}, haul=["date"]).values["both"]
    assert is_clean(log, tmp_path, species={column: list(offered)}, haul=["date"])


def test_two_species_in_every_haul_show_by_their_trends_where_effort_is_constant(tmp_path):
    log = fishery.fished(3, "swahili")
    rows = log.rows.assign(hours=1.0)
    other = rows.assign(species="b", kg=log.rng.lognormal(5.5 + (rows["date"].dt.year - 2008) / 8, 0.4))
    log.rows = pd.concat([rows.assign(species="a"), other]).sort_values("haul", kind="stable")
    assert refusal(log, tmp_path).values["column"] == "samaki"


def test_sheets_that_are_headed_in_two_units(log, tmp_path):
    late, rows = log.rows["date"].dt.year > 2011, log.rows.drop(columns="haul").rename(columns=log.names)
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        rows[~late].to_excel(book, sheet_name="a", index=False)
        pounds = rows[late].assign(kg=rows["kg"] / 0.45359237).rename(columns={"kg": "catch (lb)"})
        pounds.to_excel(book, sheet_name="b", index=False)
    assert is_clean(log, tmp_path, file=str(path), sheets="all")


def test_ditto_marks(log, tmp_path):
    log.clean["date"] = log.clean["date"].dt.to_period("M").dt.start_time
    rows = log.clean.drop(columns="haul").rename(columns=log.names)
    rows.assign(date=rows["date"].astype(str).mask(rows["date"].duplicated(), '"')).to_csv(
        path := tmp_path / "dittos.csv", index=False
    )
    assert is_clean(log, tmp_path, file=str(path))


def test_blanks_are_filled_before_rows_are_kept(log, tmp_path):
    log.clean = log.clean.assign(date=log.clean["date"].dt.to_period("Q").dt.start_time)
    log.clean = log.clean.sort_values(["date", "ground"])
    log.rows, again = log.clean.copy(), log.clean.duplicated(["date", "ground"])
    log.rows.loc[again, ["date", "ground"]] = None
    keep = {"area": fishery.GROUNDS[:2]}
    assert index(log, tmp_path, fill_down=True, keep=keep) == index(log, tmp_path, clean=True, keep=keep)


def test_an_effort_that_is_left_unused_while_it_doubles_is_a_caveat(log, tmp_path):
    years = log.rows["date"].dt.year
    pots = (log.rng.lognormal(3, 0.25, len(years)) * 2 ** ((years - 2008) / np.ptp(years))).round()
    log.rows = log.rows.assign(mitego=pots, kg=log.rows["kg"] * pots)
    caveat = said(log, tmp_path)["logbook.unused_terms"]
    assert (list(caveat["columns"]), caveat["change"]) == (["mitego"], pytest.approx(1, abs=0.4))


def test_the_sheets_that_are_offered_leave_out_a_summary_and_no_records(log, tmp_path):
    rows = log.rows.drop(columns="haul").rename(columns=log.names)
    with pd.ExcelWriter(path := tmp_path / "three.xlsx") as book:
        rows[::2].to_excel(book, sheet_name="a", index=False)
        rows[1::2].assign(crew=3).to_excel(book, sheet_name="b", index=False)
        rows.groupby(rows["date"].dt.year.rename("year"))[["hours", "kg"]].sum().to_excel(
            book, sheet_name="c"
        )
    assert list(refusal(log, tmp_path, file=str(path)).values["example"]) == [1, 2]
    assert list(refusal(log, tmp_path, file=str(path), sheets="all").values["example"]) == [1, 2]
