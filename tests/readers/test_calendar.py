"""How a column's cells are read as times, by what the whole column shows."""

import numpy as np
import pandas as pd
import pytest

import assess
from assess.readers.series import read_series
from assess.readers.series.records import records_of
from assess.readers.table.calendar import Calendar
from assess.study.faults import Fault
from tests.helpers import ROOT
from tests.readers.said import refused, says

QUARTERS = [(year, quarter) for year in range(2010, 2016) for quarter in (1, 2, 3, 4)]
STARTS = [year + (quarter - 1) / 4 for year, quarter in QUARTERS]
ROMAN, MONTHS = ["I", "II", "III", "IV"], ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"]
WORDS = ["first", "second", "third", "fourth"]


def catches(table, **data):
    table = table.assign(catch=np.arange(len(table)) + 50.0, cpue=np.linspace(2, 1, len(table)))
    read = read_series(assess.load_study({"data": data, "model": {"time": "continuous"}}, data=table))
    return records_of(read).query("role == 'catch'")


def spelt(form, year, quarter):
    return form.format(
        y=year,
        yy=year % 100,
        q=quarter,
        roman=ROMAN[quarter - 1],
        months=MONTHS[quarter - 1],
        word=WORDS[quarter - 1],
    )


@pytest.mark.parametrize(
    "form",
    [
        "{y}-{q}",
        "{y}.{q}",
        "{y}{q}",
        "{q}/{y}",
        "{q}Q{y}",
        "Q{q}-{yy}",
        "T{q} {y}",
        "{q}º trim. {y}",
        "{q}e trimestre {y}",
        "{y}-{roman}",
        "{y} K{q}",
        "{months} {y}",
        "{word} quarter of {y}",
        "{y}S{q}",
        "{y} Qtr {q}",
    ],
)
def test_quarters_however_they_are_spelt(form):
    read = catches(pd.DataFrame({"time": [spelt(form, *when) for when in QUARTERS]}))
    assert list(read["time"]) == STARTS and set(read["duration"]) == {0.25}


@pytest.mark.parametrize(
    ("heading", "form"),
    [("Saison", "{q}"), ("Trim.", "{roman}"), ("robo", "Q{q}"), ("period", "{months}"), ("Quartal", "{q}")],
)
def test_quarters_in_a_column_of_their_own(heading, form):
    table = pd.DataFrame(
        {"year": [year for year, _ in QUARTERS], heading: [spelt(form, *when) for when in QUARTERS]}
    )
    assert list(catches(table)["time"]) == STARTS


def test_bare_numbers_under_an_unknown_heading_may_be_areas_until_the_study_says():
    table = pd.DataFrame(QUARTERS, columns=["year", "robo"])
    with refused("table.parts_of_years", key="data.part_column"):
        catches(table)
    assert list(catches(table, part_column="robo")["time"]) == STARTS


@pytest.mark.parametrize("form", ["{y}0{q}", "{y}-0{q}", "{yy}Q{q}"])
def test_a_heading_settles_what_the_cells_leave_open(form):
    rows = catches(pd.DataFrame({"quarter": [spelt(form, *quarter) for quarter in QUARTERS]}))
    assert (list(rows["time"]), set(rows["duration"])) == (STARTS, {0.25})


def test_quarters_by_their_first_month_or_under_a_merged_year():
    years, quarters = np.array(QUARTERS).T
    by_month = pd.DataFrame({"year": years, "MonthStart": 3 * quarters - 2})
    merged = pd.DataFrame({"year": pd.Series(years).where(quarters == 1), "quarter": quarters})
    for rows in map(catches, (by_month, merged)):
        assert (list(rows["time"]), set(rows["duration"])) == (STARTS, {0.25})


def test_months_and_weeks_as_statistical_offices_write_them():
    months = catches(pd.DataFrame({"t": [f"{y}M{m:02}" for y in range(2010, 2016) for m in range(1, 13)]}))
    assert list(months["time"]) == pytest.approx(2010 + np.arange(72) / 12)
    mondays = pd.date_range("2010-01-04", periods=300, freq="7D")
    by_date, by_week = (catches(pd.DataFrame({"t": mondays.strftime(x)})) for x in ("%Y-%m-%d", "%G-W%V"))
    assert list(by_week["time"]) == list(by_date["time"])


@pytest.mark.parametrize("heading", ["period", "step"])
def test_init_takes_no_table_of_quarters_for_a_logbook(tmp_path, heading):
    table = pd.DataFrame(QUARTERS, columns=["year", heading])
    table.assign(catch=np.arange(24) + 50, cpue=np.linspace(2, 1, 24)).to_csv(tmp_path / "a.csv", index=False)
    assert not assess.load_study(assess.init_study(tmp_path / "a.csv")).logbooks


def test_codes_in_a_file_of_catches_are_not_added_to_the_catch(tmp_path):
    years = pd.DataFrame({"year": range(2000, 2012)})
    years.assign(seas=1, fleet=3, catch=np.arange(12) + 12).to_csv(tmp_path / "c.csv", index=False)
    years.assign(cpue=np.linspace(2, 1, 12)).to_csv(tmp_path / "i.csv", index=False)
    with pytest.raises(assess.InputError) as raised:
        assess.check({"data": {"file": str(tmp_path / "c.csv"), "index_file": str(tmp_path / "i.csv")}})
    assert list(raised.value.problems[0].values["example"]) == ["catch"]


def test_months_stay_months_if_written_so_or_if_the_study_says():
    for form, keys in (("{y}-0{q}", {}), ("{y}-{q}", {"dates": "months"})):
        read = catches(pd.DataFrame({"time": [spelt(form, *when) for when in QUARTERS]}), **keys)
        assert list(read["duration"]) == pytest.approx([1 / 12] * 24)


def test_dates_are_found_under_any_heading_and_weeks_need_no_end():
    read = catches(
        pd.DataFrame({"wiki": pd.date_range("2010-01-04", periods=320, freq="7D").strftime("%d/%m/%Y")})
    )
    assert read["duration"].sum() == pytest.approx(320 * 7 / 365.25, rel=0.002)


@pytest.mark.parametrize(
    "cell",
    [
        "1er mars 2015",
        "1º de março de 2015",
        "domingo, 1 de marzo de 2015",
        "March 1st, 2015",
        "dim. 1 mars 2015 06h30",
        "20150301",
    ],
)
def test_a_date_in_words(cell):
    assert Calendar.of([cell]).time(cell).start == pytest.approx(2015 + 2 / 12)


def test_two_digit_years_that_could_be_days_need_the_study():
    cells = [
        f"{day:02}/{month:02}/{year}" for year in (10, 11, 12) for day, month in ((10, 3), (11, 6), (12, 9))
    ]
    with pytest.raises(Fault) as fault:
        Calendar.of(cells).time(cells[0])
    assert fault.value.code == "table.short_year"
    assert Calendar.of(cells, "day-first").time("11/06/12").start == pytest.approx(2012 + (5 + 10 / 30) / 12)


def test_an_index_that_may_be_codes_is_a_question_and_a_slip_of_unit_a_caveat():
    table = pd.DataFrame(
        {"year": range(2000, 2016), "catch": np.arange(16.0) + 50, "index": [2] * 8 + [3] * 8}
    )
    with refused("series.index_in_doubt"):
        read_series(assess.load_study({}, data=table))
    table["catch"] *= np.where(table["year"] > 2009, 1000, 1)
    read = read_series(assess.load_study({"data": {"index": "index"}}, data=table))
    assert says(read, "series.coded_index") and says(read, "series.unit_step", year=2010)


@pytest.mark.parametrize("form", ["xls", "ods"])
def test_a_yearly_table_in_an_older_or_open_workbook(form):
    folder = ROOT / "tests/cases/records"
    read, right = (
        read_series(assess.load_study({"data": {"file": str(file)}}))
        for file in (folder / f"workbooks/catch.{form}", folder / "codes-as-indices/catch.csv")
    )
    assert read.equals(right)


def test_weeks_are_not_months_and_hundredths_may_be():
    weeks = [(year, week) for year in range(2010, 2016) for week in range(1, 13)]
    joined = pd.DataFrame({"week": [f"{year}-{week:02}" for year, week in weeks]})
    for table in (joined, pd.DataFrame(weeks, columns=["year", "week"])):
        assert list(catches(table)["duration"]) == pytest.approx([7 / 365] * 72, rel=0.1)
    months = catches(pd.DataFrame({"time": [year + month / 100 for year, month in weeks]}))
    assert list(months["time"]) == pytest.approx(2010 + np.arange(72) / 12)


def test_tenths_of_a_year_stay_so_unless_they_run_through_four_quarters():
    spring = [year + tenth for year in range(2010, 2016) for tenth in (0.1, 0.2)]
    assert Calendar.of(spring).time(2010.2).start == 2010.2
    assert Calendar.of([*spring, 2010.3, 2010.4]).time(2010.2).start == 2010.25
    assert Calendar.of([*spring, 2010.3, 2010.4], "decimal").time(2010.2).start == 2010.2


@pytest.mark.parametrize(("usual", "code"), [(150, 999), (99, 99999)])
def test_a_code_that_recurs_among_the_catches(usual, code):
    table = pd.DataFrame({"year": range(2000, 2008), "catch": [usual, 120, code, 80, 200, code, 90, 110]})
    with pytest.raises(assess.InputError) as raised:
        read_series(assess.load_study({"data": {"index": []}}, data=table))
    assert raised.value.problems[0].code == "table.far_above"


def test_a_week_beside_a_month_does_not_shorten_it():
    table = pd.DataFrame(
        [(y, m, 4 * m) for y in range(2010, 2016) for m in range(1, 13)], columns=["year", "month", "week"]
    )
    assert list(catches(table, ignore=["week"])["duration"]) == pytest.approx([1 / 12] * 72)
    assert list(catches(table, catch=["catch"], index=["cpue"])["duration"]) == pytest.approx([1 / 12] * 72)


def test_the_week_of_a_yearly_survey_can_be_set_aside():
    table = pd.DataFrame({"year": range(2010, 2016), "week": [22, 23, 21, 22, 24, 22]})
    assert list(catches(table, ignore=["week"])["duration"]) == [1] * 6
