"""Which catch belongs to which fleet."""

import pytest

import assess
from assess.workflow.prepare import build
from tests.helpers import simulated_stock, study_of
from tests.readers.said import refused

TRAWL, LINE = "Trawl (t)", "Long line (t)"


def split(fleets=(), catch=(TRAWL, LINE), **columns):
    table = simulated_stock()
    table[TRAWL], table[LINE] = 0.65 * table["catch"], 0.35 * table["catch"]
    return study_of(
        table.assign(**columns), data={"catch": list(catch)}, **({"fleets": fleets} if fleets else {})
    )


@pytest.mark.parametrize(
    "fleets", [{"trawl": {}, "long_line": {}}, {"a": {"catch": "TRAWL"}, "b": {"catch": "long line"}}]
)
def test_a_fleet_finds_its_column_however_it_is_spelled(fleets):
    model = build(split(fleets))
    assert [share for _, share in model.shares.values()] == pytest.approx([0.65, 0.35])
    assert any("took Trawl (t): 65%" in line for line in model.assumptions)


def test_fleets_that_match_no_column_are_not_given_equal_shares():
    with refused("study.columns_unassigned", unplaced=["a", "b"]):
        assess.check(split({"a": {}, "b": {}}))


@pytest.mark.parametrize(
    ("name", "line"), [("Total (t)", lambda t: t[LINE]), ("landed", lambda t: t["year"] - 1990.0)]
)
def test_a_total_beside_its_parts_is_refused(name, line):
    columns = {LINE: line, name: lambda t: (t[TRAWL] + t[LINE]).round(1)}
    with refused("series.total_counted_twice", column=name):
        assess.check(split(catch=[TRAWL, LINE, name], **columns))


def test_a_half_and_two_quarters_are_three_fleets():
    parts = {
        name: (lambda t, part=part: part * t["catch"]) for name, part in zip("abc", (2, 1, 1), strict=True)
    }
    assert build(split(catch="abc", **parts)).stock.reported == pytest.approx(4 * simulated_stock()["catch"])
