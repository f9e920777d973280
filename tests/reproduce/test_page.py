import pytest

from assess.reproduce import reproduce
from tests.validation.reproduction_page import PAGE, page


@pytest.mark.slow
@pytest.mark.long
def test_the_page_gives_todays_verdicts_on_all_five_papers():
    table = reproduce()
    assert table["paper"].nunique() == 5
    assert (table["reason"][table["verdict"] != "matches"] != "").all()

    def verdicts(text):
        """Each line without our figure, whose last digit may differ between machines."""
        return [line.split(" | ")[:3] + line.split(" | ")[-1:] for line in text.splitlines()]

    assert verdicts(page(table)) == verdicts(PAGE.read_text(encoding="utf-8"))
