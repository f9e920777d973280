"""Tables with times within the year."""

import calendar

import numpy as np
import pandas as pd
import pytest

import assess
from assess.readers.series import read_series
from assess.readers.series.records import records_of
from assess.workflow.drafts import study_template
from tests.readers.said import refused, says

YEARS, QUARTERS = np.repeat(np.arange(2000, 2006), 4), np.tile([1, 2, 3, 4], 6)
MONTHS, TIMES = 3 * QUARTERS - 2, YEARS + (QUARTERS - 1) / 4
CATCH = 10.0 + np.arange(24) ** 1.5 // 1
SURVEY = np.where(QUARTERS == 3, 5.0 + YEARS % 7, np.nan)
WIDE = pd.DataFrame({"time": TIMES, "catch": CATCH, "survey": SURVEY})
LONG = pd.concat(
    [
        pd.DataFrame({"series": "catch", "time": TIMES, "duration": 0.25, "value": CATCH}),
        pd.DataFrame({"series": "survey", "time": TIMES, "duration": 0, "value": SURVEY}).dropna(),
    ],
    ignore_index=True,
)


def study(table, model=None, **data):
    return assess.load_study(
        {"data": data, "model": {"time": "continuous"} if model is None else model}, data=table
    )


def records(table, role="catch", **data):
    return records_of(read_series(study(table, **data))).query("role == @role")


@pytest.mark.parametrize(
    "form",
    [
        "{y}Q{q}",
        "{y}-Q{q}",
        "Q{q} {y}",
        "{y}-{m:02}-01",
        "{y}-{m:02}-01 00:00:00",
        "1 {name} {y}",
        "{y}{m:02}01",
    ],
)
def test_each_spelling_of_a_quarter_gives_the_same_catches(form):
    parts = zip(YEARS, QUARTERS, MONTHS, strict=True)
    table = WIDE.assign(time=[form.format(y=y, q=q, m=m, name=calendar.month_abbr[m]) for y, q, m in parts])
    assert records(table)[["time", "duration", "value"]].to_numpy() == pytest.approx(
        LONG.iloc[:24, 1:].to_numpy()
    )


@pytest.mark.parametrize(
    ("table", "timing"),
    [
        (LONG, 0.5),
        (LONG.sample(frac=1, random_state=1), 0.5),
        (LONG.drop(columns="duration"), 0.5),
        (WIDE, 0.5),
        (WIDE.drop(columns="time").assign(year=YEARS, quarter=QUARTERS), 0.625),
    ],
)
def test_each_layout_gives_the_same_records(table, timing):
    assert records(table)[["time", "duration", "value"]].to_numpy() == pytest.approx(
        LONG.iloc[:24, 1:].to_numpy()
    )
    seen = records(table, "index")
    assert list(seen["time"]) == [year + timing for year in range(2000, 2006)]
    assert list(seen["value"]) == list(SURVEY[2::4])


def test_years_quarters_and_months_mix_in_one_table():
    times = [1998, 1999, 2000, 2000.5, 2001, 2001.25, 2001.5, 2001.75, *(2002 + np.arange(12) / 12).round(2)]
    found = records(pd.DataFrame({"time": times, "catch": 7.0 + np.arange(20)}))
    assert list(found["duration"]) == pytest.approx([1, 1, 0.5, 0.5, *[0.25] * 4, *[1 / 12] * 12])


def test_dates_with_the_day_or_month_first_need_evidence_or_a_key():
    table = WIDE.assign(time=[f"01/{month:02}/{year}" for year, month in zip(YEARS, MONTHS, strict=True)])
    with refused("table.ambiguous_date", key="data.dates"):
        records(table)
    assert list(records(table, dates="day-first")["time"]) == list(TIMES)


@pytest.mark.parametrize(
    ("table", "code", "values"),
    [
        (
            pd.concat([LONG, LONG[:1].assign(duration=1)], ignore_index=True),
            "series.overlap",
            {"row": 31, "earlier": 1},
        ),
        (LONG.assign(duration=LONG["duration"] * 12), "series.overlap", {"row": 2}),
        (WIDE.drop(index=5), "series.doubtful_duration", {}),  # a lost quarter, or a longer interval
        (WIDE.assign(time=TIMES + 0.125), "series.doubtful_duration", {}),  # the middles of the quarters
        (
            WIDE[::4].assign(time=TIMES[::4] + 0.5),
            "series.doubtful_duration",
            {},
        ),  # fishing years, or half of each
        (LONG.assign(value=-LONG["value"]), "series.negative_catch", {"row": 1}),
        (LONG.assign(weight=np.arange(30) + 2), "columns.unexplained", {"ignore": ["catch weight"]}),
        (LONG.assign(sd_factor=0), "series.bad_sd_factor", {}),
        (pd.concat([LONG, LONG[-1:]]), "series.time_twice", {"row": 31}),
    ],
)
def test_a_doubtful_table_is_refused_by_row(table, code, values):
    with refused(code, **values):
        records(table)


def test_a_yearly_model_says_how_to_switch_or_sums_when_told():
    with refused("series.times_in_yearly_model", key="data.sum_to_years"):
        read_series(study(LONG, {}))
    data = read_series(study(LONG.drop(index=23), {}, sum_to_years=True))
    assert list(data["catch"].dropna("year")[:, 0]) == list(CATCH.reshape(6, 4).sum(axis=1)[:5])
    assert list(data["index_time"]) == [0.5] and says(data, "series.incomplete_left_out", years=[2005])
    with refused("series.incomplete_years", years=[2001]):
        read_series(study(LONG.drop(index=5), {}, sum_to_years=True))


def test_a_yearly_table_keeps_its_effort_and_may_lack_catches():
    table = pd.DataFrame(
        {"year": range(2000, 2008), "catch": [5, 6, None, 0, 9, 8, 7, 9], "effort": 3.0 + np.arange(8)}
    )
    assert list(records(table)["time"]) == [2000, 2001, 2003, 2004, 2005, 2006, 2007]
    assert list(records(table, "effort")["value"]) == list(table["effort"])
    years = {note.code: set(note.values.get("years", ())) for note in assess.check(study(table)).assumptions}
    assert years["production.catch_estimated"] == {2002} and years["production.zero_catches"] == {2003}


def test_init_writes_a_study_that_reads(tmp_path):
    LONG.assign(sd_factor=2).to_csv(tmp_path / "stock.csv", index=False)
    (tmp_path / "study.toml").write_text(study_template(tmp_path / "stock.csv", tmp_path), encoding="utf-8")
    table = assess.check(tmp_path / "study.toml").data["Data"]
    assert list(table["value"]) == list(LONG["value"]) and set(table["sd_factor"]) == {2}


def test_a_series_with_its_own_times_keeps_them():
    table = pd.DataFrame({"obsC": CATCH, "timeC": TIMES}).join(
        pd.DataFrame({"obsI": SURVEY[2::4], "timeI": TIMES[2::4] + 0.1})
    )
    assert list(records(table, "index", catch="obsC", index="obsI")["time"]) == pytest.approx(
        TIMES[2::4] + 0.1
    )


def test_columns_of_time_are_never_data(tmp_path):
    pd.DataFrame({"year": range(2000, 2006), "month": 10, "day": 16, "survey": SURVEY[2::4]}).to_csv(
        tmp_path / "i.csv", index=False
    )
    for table in (
        {"year": YEARS, "quarter": QUARTERS, "catch": CATCH},
        {"year": YEARS[::4], "catch": CATCH[::4]},
    ):
        found = records_of(read_series(study(pd.DataFrame(table), index_file=str(tmp_path / "i.csv"))))
        assert list(found["value"]) == [*table["catch"], *SURVEY[2::4]]
        assert found["time"].iloc[-1] == pytest.approx(2005 + 9.5 / 12, abs=0.002)


@pytest.mark.parametrize(
    ("table", "keys", "code"),
    [
        (
            WIDE.assign(line=CATCH[::-1], total=CATCH + CATCH[::-1]),
            {"catch": ["catch", "line", "total"]},
            "series.total_counted_twice",
        ),
        (
            WIDE[::4].assign(time=[f"{year}-12-31" for year in YEARS[::4]], survey=2),
            {},
            "series.month_ends",
        ),
        (
            WIDE.drop(columns="time").assign(year=YEARS, quarter=np.tile([3, 4, 1, 2], 6)),
            {},
            "table.fishing_years",
        ),
        (WIDE[2::4].drop(columns="time").assign(year=YEARS[::4], month=10), {}, "series.one_part_a_year"),
        (
            pd.DataFrame({"year": YEARS[::4], "Q1": 3, "Q2": 4}),
            {"catch": ["Q1", "Q2"]},
            "series.columns_are_seasons",
        ),
    ],
)
def test_what_would_be_misread_is_refused(table, keys, code):
    with refused(code):
        records(table, **keys)


@pytest.mark.parametrize("suffix", ["cv", "sd_factor"])
def test_a_series_of_errors_in_a_long_table_goes_with_its_index_by_time(suffix):
    survey = LONG.query("series == 'survey'")
    errors = survey.assign(series=f"survey_{suffix}", value=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6])[1:][::-1]
    read = records(pd.concat([LONG, errors], ignore_index=True), "index")
    column, unstated = ("se", 0) if suffix == "cv" else ("sd_factor", 1)
    assert list(read[column]) == pytest.approx([unstated, 0.2, 0.3, 0.4, 0.5, 0.6])
