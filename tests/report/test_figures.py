"""`assess.figures` gives Python users what the pages show."""

import io
import pickle
import re
from html import unescape

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import assess
from tests.helpers import ROOT

SAVED = ROOT / "tests/results/saved"
# Users' programs ask for these names.
NAMES = {
    "format-1": "history kobe catch estimates fit predictive learning retrospective hindcast chains "
    "projection payoffs_game cooperation horizons equilibria bargaining alternatives outlook",
    "format-1-ages": "history kobe stock_recruit yield_curves selectivity vpa shares outlook",
    "format-1-games": "yield_effort efforts_recovery cooperation",
}


@pytest.fixture(scope="module")
def results():
    return assess.open_results(SAVED / "format-1")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.long
def test_a_saved_result_gives_every_figure_of_its_pages(name, tmp_path):
    results = assess.open_results(SAVED / name)
    figures = assess.figures(results)
    assert set(NAMES[name].split()) <= set(figures)
    assess.save_results(results, tmp_path / "out")
    pages = "".join((tmp_path / "out" / f"{page}.html").read_text("utf-8") for page in ("report", "brief"))
    titles = set(map(unescape, re.findall(r"<figcaption><b>(.*?)\.</b>", pages)))
    assert sorted(figure.get_label() for figure in figures.values()) == sorted(titles)
    for key, figure in figures.items():
        assert isinstance(figure, Figure)
        figure.savefig(tmp_path / f"{key}.png", dpi=30)
        assert imread(tmp_path / f"{key}.png").std() > 0


def test_a_fresh_result_with_no_history_has_only_its_own_figures():
    assert list(assess.figures(assess.run(ROOT / "models/cameroon-croakers.toml"))) == [
        "per_recruit",
        "change",
    ]


def test_a_figure_draws_the_results_numbers(results):
    biomass = results.tables["trajectory"].query("quantity == 'B'")
    line = assess.figures(results)["history"].axes[0].lines[0]
    np.testing.assert_array_equal(line.get_xydata(), biomass[["year", "q50"]])


def test_a_figure_shows_in_a_notebook_and_keeps_its_style_under_other_settings(results):
    usual, other = (assess.figures(results)["history"] for _ in range(2))
    image = usual._repr_png_()
    assert imread(io.BytesIO(image)).shape[1] == 700
    settings = {"xtick.labelsize": 30, "font.size": 25, "text.color": "red"}
    with matplotlib.rc_context(settings):
        assert pickle.loads(pickle.dumps(other))._repr_png_() == image
        other.savefig(text := io.StringIO(), format="svg", bbox_inches="tight")
        assert {key: matplotlib.rcParams[key] for key in settings} == settings
    assert "Year</text>" in text.getvalue()


def test_a_folder_in_place_of_results_is_refused():
    with pytest.raises(assess.InputError, match="open_results"):
        assess.figures(SAVED / "format-1")
