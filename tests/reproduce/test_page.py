import pytest

from assess.reproduce import duopoly, reproduce
from tests.validation.reproduction_page import PAGE, page

pytestmark = [pytest.mark.slow, pytest.mark.long]


@pytest.fixture(scope="module")
def table():
    return reproduce()


def test_the_thesis_differs_in_twenty_figures_and_each_has_its_reason(table):
    table = table[table["paper"] == duopoly.PAPER]
    assert (table["table"] != "Calibration").sum() == 269
    differing = table[table["verdict"] == "differs"]
    assert sorted(differing["reason"].value_counts()) == [3, 8, 9]
    assert "Not explained." not in set(differing["reason"])
    wrong = differing[differing["quantity"] == "spawning stock: msy, total profit"].iloc[0]
    assert (wrong["printed"], wrong["ours"]) == pytest.approx((484_856_864, 452_733_852))


def test_the_page_gives_todays_verdicts_on_all_five_papers(table):
    assert table["paper"].nunique() == 5
    assert (table["reason"][table["verdict"] != "matches"] != "").all()

    def verdicts(text):
        """Each line without our figure, whose last digit may differ between machines."""
        return [line.split(" | ")[:3] + line.split(" | ")[-1:] for line in text.splitlines()]

    assert verdicts(page(table)) == verdicts(PAGE.read_text(encoding="utf-8"))
