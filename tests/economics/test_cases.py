"""Studies that the first release got wrong, against the results of a separate recomputation."""

import pytest

import assess
from assess.report.checks import words as trust_words
from tests.economics.stocks import row
from tests.helpers import brief_text

pytestmark = pytest.mark.slow


@pytest.fixture
def run(shared):
    return lambda name: assess.run(shared / "cases/economics" / name / "study.toml")


def test_misreporting(run):
    tables = run("misreporting").tables
    assert tables["safe_catch"]["catch"][0] == pytest.approx(720, rel=0.01)
    assert row(tables["decision"], level=800)["p_below_limit"] > 0.99


def test_creep(run):
    tables = run("creep").tables
    gain = row(tables["cooperation"], player="total", quantity="gain")
    assert (gain["mean"], gain["chance_positive"]) == pytest.approx((120_000, 0.8), rel=0.15)
    assert tables["payoffs"]["B_BMSY_q50"][0] == pytest.approx(0.5, abs=0.02)


def test_hyperstability(run):
    assert run("hyperstability").tables["payoffs"]["depletion"][0] < 0.01


def test_payments(run):
    results = run("payments")
    assert results.tables["deal"]["surplus"][0] == pytest.approx(824_955 - 644_136, rel=0.01)
    assert "The greatest total comes not from cooperation" in brief_text(results)


def test_the_value_of_knowing_the_stocks_size(run):
    worth = (
        run("voi-biomass").tables["information"].query("decision == 'quota'").set_index("learning")["value"]
    )
    assert worth[["B_next", "everything"]].tolist() == pytest.approx([88_500, 98_100], rel=0.03)


def test_an_unconverged_member_of_an_ensemble(run):
    with pytest.warns(RuntimeWarning, match="NOT CONVERGED"):
        results = run("ensemble-unconverged")
    assert "did not converge for “fox”" in trust_words.problems(results)[0]


def test_the_interim_catch(run):
    assert run("interim-in-yearly-catch").tables["decision"]["catch_mean"].tolist() == [0, 300]
