"""What earlier releases wrote. Never regenerate these folders: they stand for what users have stored."""

import json
import re
from html import unescape

import numpy as np
import pandas as pd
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


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.name, marks=[pytest.mark.long] * (path.name in NAMES))
        for path in sorted(SAVED.iterdir())
    ],
)
def test_every_released_format_opens_and_redraws(name, tmp_path):
    opened, record = assess.open_results(SAVED / name), json.loads((SAVED / name / "run.json").read_text())
    assert set(opened.tables) == {path.stem for path in (SAVED / name).glob("*.csv")}
    assert set(opened.alternatives) == set(record["alternatives"])
    assert np.median(opened.fit["posterior"]["MSY"]) == pytest.approx(opened.summary.loc["MSY", "q50"])
    assess.save_results(opened, again := tmp_path / "again")
    report, brief = ((again / f"{page}.html").read_text("utf-8") for page in ("report", "brief"))
    assert opened.study.title in unescape(report)
    pd.testing.assert_frame_equal(assess.open_results(again).summary, opened.summary)
    if name in NAMES:
        assert_gives_every_figure(opened, NAMES[name].split(), report + brief, tmp_path)


def assert_gives_every_figure(results, names, pages, folder):
    figures = assess.figures(results)
    assert set(names) <= set(figures)
    titles = set(map(unescape, re.findall(r"<figcaption>Figure \d+\. <b>(.*?)\.</b>", pages)))
    assert sorted(figure.get_label() for figure in figures.values()) == sorted(titles)
    for key, figure in figures.items():
        assert isinstance(figure, Figure)
        figure.savefig(folder / f"{key}.png", dpi=30)
        assert imread(folder / f"{key}.png").std() > 0
