"""A table ends in the right numbers or a refusal, and never in other numbers. All the figures are made up."""

import random
import re
import time
import tomllib
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import assess
from assess.errors import InputError
from assess.notes import Note
from assess.readers.series import read_series
from tests.helpers import every_note
from tests.readers import structures
from tests.readers.forms import random_table, read, workbook
from tests.readers.said import has, refused, says

YEARS = list(range(2001, 2009))
TRAWL, LINE = np.array([[200, 310, 420, 380, 505, 460, 390, 340], [150, 170, 260, 410, 330, 280, 300, 190]])
CATCH, CPUE = TRAWL + LINE, np.array([3.2, 3.0, 2.5, 2.6, 1.9, 1.6, 1.7, 1.25])
STOCK = pd.DataFrame({"year": YEARS, "catch": CATCH, "cpue": CPUE})


def rows(*columns):
    return [[x.item() if hasattr(x, "item") else x for x in row] for row in zip(*columns, strict=True)]


def text(*lines, separator=","):
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


def started(folder, content):
    """The study that `assess init` writes for this table."""
    (folder / "stock.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "study.toml").unlink(missing_ok=True)
    return assess.init_study(folder / "stock.csv")


def outcome(folder, seed):
    """Whether a drawn table was read, by a bare study and by the one that `init` writes."""
    rng, accepted = random.Random(seed), []
    table = random_table(rng)
    content = structures.write(structures.draw_rows(table, rng), rng)
    for study in (
        lambda: read(folder, content, decimal="."),
        lambda: read_series(assess.load_study(started(folder, content))),
    ):
        try:
            assert structures.is_right(study(), table), seed
            accepted.append(True)
        except InputError:
            accepted.append(False)
    return accepted


def test_drawn_structures_are_read_rightly_or_refused(tmp_path):
    accepted = np.array([outcome(tmp_path, seed) for seed in range(120)])
    assert accepted.mean(axis=0).min() > 0.4


READ = {
    "a merged heading with a total": workbook(
        {
            "a": [
                ["Year", "Catch (t)", "", "", "CPUE"],
                ["", "Trawl", "Line", "Total", "kg/h"],
                *rows(YEARS, TRAWL, LINE, CATCH, CPUE),
            ]
        }
    ),
    "three rows of heading": text(
        ["", "Landings", "", "Survey"],
        ["Year", "Trawl", "Line", "Spring"],
        ["", "t", "t", "kg/min"],
        *rows(YEARS, TRAWL, LINE, CPUE),
    ),
    "descriptions": text(
        ["Kind", "Year", "Index", "Catch"],
        ["Description", "", "Survey biomass", "All gears"],
        ["Unit", "", "1000 t", "Metric Tons"],
        *rows([""] * 8, YEARS, CPUE, CATCH),
    ),
    "a marked year": STOCK.assign(species="Snapper", bank="North bank")
    .to_csv(index=False)
    .replace("2008", "2008*"),
    "bounds and an error": STOCK.assign(cpue_lwr=CPUE * 0.8, cpue_upr=CPUE * 1.3, cpue_stderr=0.1).to_csv(
        index=False
    ),
    "catch and effort": STOCK.drop(columns="cpue").assign(effort=CATCH / CPUE).to_csv(index=False),
    "effort beside its CPUE": STOCK.assign(effort=CATCH / CPUE).to_csv(index=False),
    "SPiCT's columns": text(
        ["obsC", "timeC", "obsI", "timeI"], *rows(CATCH, YEARS, CPUE[::-1], YEARS[::-1]), separator="\t"
    ),
    "tabs and spaces": "catch\tyear\tcpue\n"
    + text(*rows(CATCH, YEARS, CPUE)[:4], separator="  ")
    + text(*rows(CATCH, YEARS, CPUE)[4:], separator="\t"),
}


@pytest.mark.parametrize("case", READ)
def test_read_with_or_without_init(tmp_path, case):
    assert structures.is_right(read(tmp_path, READ[case]), STOCK)
    assert structures.is_right(read_series(assess.load_study(started(tmp_path, READ[case]))), STOCK)


def test_a_merged_heading_over_the_last_columns_gives_two_indices(tmp_path):
    heading = [["Year", "Catch (t)", "CPUE"], ["", "", "Trawl", "Line"]]
    series = read(tmp_path, workbook({"a": heading + rows(YEARS, CATCH, CPUE, CPUE[::-1])}))
    np.testing.assert_array_equal(
        series["index"].sel(series=["cpue_trawl", "cpue_line"]).T, [CPUE, CPUE[::-1]]
    )


@pytest.mark.parametrize("name", ["catch", "Total", "Catch (t) Total"])
def test_any_row_of_a_heading_names_its_column(tmp_path, name):
    assert structures.is_right(
        read(tmp_path, READ["a merged heading with a total"], catch=name, index="cpue"), STOCK
    )


@pytest.mark.parametrize("keys", [{}, {"catch": "Catch", "index": "Survey index"}])
def test_a_survey_goes_by_its_own_years(tmp_path, keys):
    own = [[*YEARS[5:], *[""] * 5], [*CPUE[5:], *[""] * 5]]
    series = read(
        tmp_path, text(["Year", "Catch", "Survey year", "Survey index"], *rows(YEARS, CATCH, *own)), **keys
    )
    assert structures.is_right(series, STOCK.assign(cpue=STOCK["cpue"].where(STOCK["year"] > 2005)))


def test_times_within_the_year_become_the_index_timing(tmp_path):
    content = text(["obsC", "timeC", "obsI", "timeI"], *rows(CATCH, YEARS, CPUE, np.add(YEARS, 0.75)))
    with refused("series.timing_needed", timing='index_timing = { "obsi" = 0.75 }'):
        read(tmp_path, content)
    study = assess.load_study(started(tmp_path, content))
    assert study.model.index_timing == {"obsi": 0.75}
    assert structures.is_right(read_series(study), STOCK)


@pytest.mark.parametrize(("year", "flag"), [("{}", "S_{}"), ("[{}]", "S")])
def test_fishstat_flags_are_skipped_and_said(tmp_path, year, flag):
    top = [form.format(own) for own in YEARS for form in (year, flag)]
    figures = [cell for own, x in zip(YEARS, CATCH, strict=True) for cell in (x, "E" if own == 2008 else ".")]
    series = read(
        tmp_path, text(["Country", "Species", "Unit", *top], ["Erewhon", "Hake", "Tonnes", *figures])
    )
    assert series["catch"].values.ravel().tolist() == CATCH.tolist()
    assert says(series, "table.flag", year=year.format(2008), flag="E")


def test_a_rate_headed_as_an_index_is_a_question_for_the_user(tmp_path):
    heading = [
        ["Kind", "Year", "Spawners", "Index", "Catch"],
        ["Description", "", "Survey biomass", "Exploitation rate", ""],
    ]
    content = text(*heading, *rows([""] * 8, YEARS, CPUE, CATCH / CPUE / 1e4, CATCH))
    study = started(tmp_path, content)
    assert "Exploitation rate" in study.read_text()
    with refused("series.index_in_doubt", example=["Spawners"]):
        assess.check(study)
    with refused("series.rate_as_index"):
        read(tmp_path, content, index="Index")
    assert structures.is_right(read(tmp_path, content, index="Spawners"), STOCK)


def test_effort_named_as_the_index_gives_catch_over_effort_with_a_caveat(tmp_path):
    series = read(tmp_path, READ["catch and effort"], index="effort")
    assert structures.is_right(series, STOCK)
    assert says(series, "series.raw_cpue", level="caveat")


def test_each_effort_goes_with_its_own_catch(tmp_path):
    table = pd.DataFrame({"year": YEARS, "trawl_catch": TRAWL, "line_catch": LINE, "total_catch": CATCH})
    series = read(tmp_path, table.assign(trawl_effort=TRAWL / CPUE, line_effort=LINE / 2).to_csv(index=False))
    np.testing.assert_allclose(series["index"].sel(series=["cpue_trawl", "cpue_line"]).T, [CPUE, [2] * 8])
    assert series["catch"].values.ravel().tolist() == CATCH.tolist()
    with refused("series.effort_unpaired", key="data.effort"):
        read(tmp_path, table.assign(effort=1).to_csv(index=False), catch=["trawl_catch", "line_catch"])


def test_init_offers_an_error_and_says_its_scale(tmp_path):
    study = started(tmp_path, STOCK.assign(cpue_se=0.2).to_csv(index=False))
    assert "log scale" in study.read_text()
    assert not read_series(assess.load_study(study))["index_se"].any()
    study.write_text(study.read_text().replace("# index_se", "index_se"))
    assert (read_series(assess.load_study(study))["index_se"] == 0.2).all()


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (STOCK.assign(sport=LINE).to_csv(index=False), "ignore"),
        (STOCK.assign(**{"": LINE}).to_csv(index=False), "ignore"),
        (STOCK.to_csv(index=False) + "Total,99,\n", "ignore_rows"),
        (STOCK.to_csv(index=False) + "2009 to June,99,\n", "ignore_rows"),
        (STOCK.to_csv(index=False) + ",99,\n", "ignore_rows"),
        (STOCK.to_csv(index=False) + "2009 provisional;99;1.2\n", "ignore_rows"),
    ],
)
def test_a_refusal_shows_the_line_that_sets_the_figures_aside(tmp_path, content, key):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    line = re.search(rf"write ({key} = (\[.*?\]|{{.*}}))", str(refusal.value))[1]
    series = read(tmp_path, content, **tomllib.loads(line))
    assert structures.is_right(series, STOCK)
    assert says(series, "columns.set_aside" if key == "ignore" else "table.rows_ignored")


def test_naming_columns_sets_the_rest_aside_unless_the_study_has_ignore(tmp_path):
    content, named = STOCK.assign(sport=LINE).to_csv(index=False), {"catch": "catch", "index": "cpue"}
    series = read(tmp_path, content, **named)
    assert says(series, "columns.columns_because", columns=["sport"], reason=Note("columns.set_aside"))
    with refused("columns.unexplained", ignore=["sport"]):
        assess.check(started(tmp_path, content))


def test_an_alternative_may_drop_a_column_that_init_named(tmp_path):
    study = started(tmp_path, STOCK.assign(survey=CPUE[::-1]).to_csv(index=False))
    study.write_text(study.read_text() + '[alternatives.one]\ndata.index = ["cpue"]\n')
    assert "index[survey]" not in assess.check(study).alternatives["one"].data["Data"]


@pytest.mark.parametrize("code", [0, -1, -999, 9999])
def test_a_code_for_no_value_is_refused_until_the_study_names_it(tmp_path, code):
    content = STOCK.assign(cpue=[code, *CPUE[1:]]).to_csv(index=False)
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    assert has(every_note(refusal.value.problems), "table.if_missing", column="cpue", value=code)
    for missing in ([code], {"cpue": code}):
        assert structures.is_right(
            read(tmp_path, content, missing=missing), STOCK.assign(cpue=[np.nan, *CPUE[1:]])
        )


def test_a_change_of_unit_is_refused(tmp_path):
    with refused("table.unit_changes", unit="kg"):
        read(tmp_path, STOCK.assign(unit=["t"] * 7 + ["kg"]).to_csv(index=False))


def test_the_cost_keeps_in_step_with_the_cells(tmp_path):
    def seconds(columns):
        spare = pd.DataFrame(np.random.default_rng(0).integers(1, 999, (80, columns))).add_prefix("x")
        table = pd.concat([spare, pd.DataFrame({"year": range(1901, 1981), "catch": 5, "cpue": 2})], axis=1)
        start = time.process_time()
        read(tmp_path, table.to_csv(index=False), catch="catch", index="cpue")
        return time.process_time() - start

    assert seconds(1500) < 25 * seconds(150)


@pytest.mark.parametrize(("keys", "shift"), [({}, 1), ({"ignore": "Survey year"}, 0)])
def test_a_surveys_years_never_move_the_catch(tmp_path, keys, shift):
    content = text(
        ["Year", "Survey year", "Catch", "Survey"], *rows(YEARS, np.subtract(YEARS, 1), CATCH, CPUE)
    )
    assert structures.is_right(
        read(tmp_path, content, **keys), STOCK.assign(cpue=STOCK["cpue"].shift(-shift))
    )


def test_a_series_dated_in_words_is_not_given_the_years_of_its_rows(tmp_path):
    cruises = [f"Oct {year}" for year in YEARS[4:]] + [""] * 4
    content = text(
        ["Year", "Catch", "Cruise", "Survey"], *rows(YEARS, CATCH, cruises, [*CPUE[4:], *[""] * 4])
    )
    with refused("table.other_years", column="Cruise"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "name", ["Índice de explotación", "Gonadosomatic index", "CPUE smoothness", "Survey area"]
)
def test_a_word_that_is_not_known_makes_no_second_index(tmp_path, name):
    with suppress(InputError):
        assert structures.is_right(read(tmp_path, STOCK.assign(**{name: LINE}).to_csv(index=False)), STOCK)


def test_names_come_from_above_a_row_of_units(tmp_path):
    heading = [
        ["Stock Name", "Hake", "Hake"],
        ["Parameter", "Catch", "Abundance"],
        ["Unit", "Metric Tons", "Metric Tons"],
    ]
    assert structures.is_right(read(tmp_path, text(*heading, *rows(YEARS, CATCH, CPUE))), STOCK)
