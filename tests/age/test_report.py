import assess
from assess.report.ages import plots as age_plots
from assess.report.ages import words as age_words
from tests.age import stocks


def test_the_croakers_run_to_a_plot_and_plain_words(root):
    results = assess.run(root / "models" / "cameroon-croakers.toml")
    assert [plot.name for plot in age_plots.figures(results)] == ["per_recruit"]
    assert (
        "For the trawlers, the catch rises by 23%. For the trawlers, revenue rises by 86%."
        in age_words.paragraphs(results)[0]
    )
    assert "95% range" in age_words.paragraphs(results.alternatives["uncertain"])[0]


def test_an_untuned_vpa_says_that_status_rests_on_the_priors(tmp_path):
    study = {
        "data": stocks.write_lowestoft(tmp_path, stocks.simulate()),
        "model": {"type": "vpa"},
        "priors": {"steepness": 0.8, "R0": 1000, "sigma_R": 0.3},
        "sampler": {"chains": 2, "draws": 250, "retries": 0},
        "likelihood": {"profile": False},
    }
    results = assess.run(study)
    assert any("status rests on the priors" in caveat for caveat in results.record["caveats"])
    assert [plot.name for plot in age_plots.figures(results)] == [
        "stock_recruit",
        "yield_curves",
        "selectivity",
        "vpa",
    ]
    assert set(age_plots.TABLES) & set(results.tables) == {"thresholds", "vpa_summary"}
