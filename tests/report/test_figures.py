"""`assess.figures` gives Python users what the pages show."""

import io
import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

import assess
from tests.helpers import ROOT, refusal

SAVED = ROOT / "tests/results/saved"


@pytest.fixture(scope="module")
def results():
    return assess.open_results(SAVED / "format-1")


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
    with refusal("api.not_results", "results"):
        assess.figures(SAVED / "format-1")
