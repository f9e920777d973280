import numpy as np
import pytest
from scipy import stats

from assess.inference.fit import sample
from assess.labels import of_series, random_name
from tests.age import stocks
from tests.age.stocks import MATURITY, SPAWNING, WEIGHT, M, model


def written_density(built, v):
    """The model as the manual states it, by loops, up to a constant. Recruits are of age 0."""
    F, N, years = v["F_at_age"][:-1], v["numbers"], len(built.catch)
    Z = np.vstack([F, F[-1]]) + M
    for year in range(years):
        left = N[year] * np.exp(-Z[year])
        np.testing.assert_allclose(N[year + 1, 1:], [*left[:4], left[4] + left[5]], rtol=1e-9)
    ssb = (N * WEIGHT * MATURITY * np.exp(-SPAWNING * Z)).sum(axis=1)
    mean = v["alpha"] * ssb / (v["beta"] + ssb)
    total = stats.norm.logpdf(np.log(N[:, 0] / mean), -(v["sigma_R"] ** 2) / 2, v["sigma_R"]).sum()
    total += stats.norm.logpdf(np.log(N[0, 1:]), np.log(built.rough["numbers"][0, 0, 1:]), 2).sum()
    steps = np.diff(np.log(F[:, :5]), axis=0)
    if "sigma_selectivity" in v:
        covariance = v["sigma_F"] ** 2 + v["sigma_selectivity"] ** 2 * np.eye(5)
        total += stats.multivariate_normal.logpdf(steps, cov=covariance).sum()
    else:
        np.testing.assert_allclose(steps, steps[:, :1] * np.ones(5), atol=1e-9)
        total += stats.norm.logpdf(steps[:, 0], 0, v["sigma_F"]).sum()
    total += stats.norm.logpdf(np.log(F[0, :5] / 0.2), 0, 2.5).sum()
    multiplier = 1 + v["multiple[late]"] * np.clip((np.arange(years) - 4) / 4, 0, 1)
    reported = N[:-1] * F / Z[:-1] * (1 - np.exp(-Z[:-1])) / multiplier[:, None]
    seen = built.catch > 0
    total += stats.norm.logpdf(np.log(np.where(seen, built.catch, 1) / reported), 0, v["catch_sigma"])[
        seen
    ].sum()
    expected = v["q"] * (N * np.exp(-0.5 * Z))[:, :5]
    total += np.nansum(stats.norm.logpdf(np.log(built.data["index"].to_numpy() / expected), 0, v["sigma"]))
    for name, prior in built.priors.items():
        stem, _, label = name.partition("[")
        if not prior.fixed:
            value = (
                v[stem][built.series.index(label[:-1])] if stem in ("q", "sigma") else v[random_name(name)]
            )
            total += np.sum(prior.log_density(value) + np.log(value))
    return total


@pytest.mark.slow
@pytest.mark.parametrize("drift", [True, False])
def test_the_graph_is_the_written_model(tmp_path, drift):
    truth = stocks.simulate(years=12, first_age=0)
    catch, survey = truth.catch.copy(), stocks.index(truth, 0.2)
    catch[5], catch[2, 0], survey[3, 1] = np.nan, 0, np.nan
    wide = {"dist": "LogNormal", "median": 0.3, "sigma": 0.5}
    study = {
        "data": stocks.write_lowestoft(tmp_path, truth, catch, survey),
        "model": {"type": "catch-at-age", "selectivity_drift": drift},
        "priors": {"alpha": wide | {"median": 1500}, "beta": wide | {"median": 60}},
        "unreported": {
            "early": {"years": [2000, 2004], "multiple": 0},
            "late": {"years": [2008, 2011], "multiple": wide},
        },
    }
    built = model(study)
    graph = built.pymc_model()
    shown = graph.free_RVs + graph.deterministics
    outputs = [graph.logp(), *graph.replace_rvs_by_values(shown)]
    function = graph.compile_fn(outputs, inputs=graph.value_vars, mode="FAST_COMPILE")
    rng, gaps = np.random.default_rng(0), []
    for _ in range(3):
        point = {name: x + rng.normal(0, 0.3, np.shape(x)) for name, x in graph.initial_point().items()}
        density, *values = function({name: np.array(x) for name, x in point.items()})
        values = {variable.name: value for variable, value in zip(shown, values, strict=True)}
        # Log F is linear in its coordinates, so unit steps give the Jacobian exactly.
        base, columns = np.log(values["F_at_age"][:-1, :5]), []
        name = graph.rvs_to_values[graph["log_F"]].name
        for step in np.eye(point[name].size):
            moved = {k: np.array(x) for k, x in point.items()} | {name: point[name] + step}
            columns.append(
                (np.log(function(moved)[1 + shown.index(graph["F_at_age"])][:-1, :5]) - base).ravel()
            )
        volume = np.log(np.linalg.svd(columns, compute_uv=False)).sum()
        gaps.append(density - volume - written_density(built, values))
    assert gaps == pytest.approx([gaps[0]] * 3, abs=1e-5)


@pytest.mark.slow
def test_an_ssb_index_a_known_q_and_priors_on_biology_have_gradients(tmp_path):
    truth, study = stocks.noisy_stock(tmp_path, 0, years=16)
    (tmp_path / "eggs.csv").write_text(
        "year,eggs\n" + "".join(f"{y},{3 * s}\n" for y, s in zip(truth.years, truth.ssb, strict=False))
    )
    study["data"]["surveys"] = {
        "eggs": {"file": str(tmp_path / "eggs.csv"), "timing": 0.25, "measures": "ssb"}
    }
    biology = {
        "natural_mortality": {"range": [0.2, 0.4]},
        "maturity": {"age50": {"range": [1.5, 2.5]}, "width": 0.3},
    }
    built = model(study, biology=biology, priors={"q": {"eggs": 3}, "catch_sigma": 0.2})
    stocks.assert_gradient(built.pymc_model())
    true = model(study)
    F = np.vstack([truth.F, truth.F[-1:]])
    seen = true.surveyed(np.log(truth.numbers), F, true.life.past({"M_multiplier": 1}), np.log(truth.ssb))
    series, _, observed = true.observations
    np.testing.assert_allclose((observed - seen)[series == true.series.index("eggs")], np.log(3))


def test_gaps_and_zeros_are_stated(tmp_path):
    _, study = stocks.noisy_stock(tmp_path, 0)
    built = model(study)
    stated = " ".join(built.assumptions) + built.data.attrs["assumptions"]
    for text in ("2008 is zero, so F was zero", "3 zero catches were left out", "2012 is unknown", "1 zeros"):
        assert text in stated
    assert not built.caveats
    assert "rests on the priors" in model(study, data=study["data"] | {"index": []}).caveats[0]


def test_a_refit_keeps_the_priors_and_sees_nothing_later(tmp_path):
    built = model(stocks.noisy_stock(tmp_path, 0)[1])
    early = built.refit(last_year=2020)
    assert early.priors == built.priors
    assert early.years[-1] == 2021
    assert early.data[["catch_numbers", "index", "catch"]].sel(year=2021).count().to_dataarray().sum() == 0
    assert built.data["index"].sel(year=2021).notnull().all()
    assert built.refit(without="Summer age 2").series == [f"Summer age {age}" for age in (0, 1, 3, 4)]
    assert built.refit(without="Summer").series == []
    # From the true numbers and q, the forecast is the true index.
    truth = stocks.noisy_stock(tmp_path, 0)[0]
    draws = early.medians() | {of_series("q", name): np.array([0.01]) for name in early.series}
    draws |= {"numbers": truth.numbers[None, :22], "F_at_age": truth.F[None, [*range(20), 21, 21]]}
    forecast = built.forecast(early.pack(draws, 1), 2020)
    assert list(forecast.values()) == pytest.approx(np.log(stocks.index(truth)[21]))


@pytest.mark.slow
@pytest.mark.long
def test_the_fit_recovers_a_stock_with_gaps_and_recruits_at_age_0(tmp_path):
    truth, study = stocks.noisy_stock(tmp_path, 0)
    built = model(study, sampler={"chains": 2, "draws": 250, "tune": 300, "retries": 0})
    fit = sample(built)
    draws = fit.tree["posterior"].to_dataset()
    assert fit.convergence.r_hat < 1.1
    for name, values in (("SSB", truth.ssb[:-1]), ("recruits", truth.numbers[:-1, 0])):
        low, middle, high = draws[name][..., :-1].quantile([0.025, 0.5, 0.975], ("chain", "draw")).to_numpy()
        assert np.median(np.abs(middle / values - 1)) < 0.15
        assert ((low < values) & (values < high)).mean() >= 0.8
    assert (draws["Fbar"].sel(year=2008) == 0).all()
    stock = built.operating_model(draws)
    np.testing.assert_allclose(stock.biomass(stock.start()), draws["B_next"].to_numpy().ravel())
    assert abs(built.tables(draws)["catch_fit"]["residual"].mean()) < 0.2


def test_a_saved_vector_keeps_the_order_of_its_series_when_a_later_one_is_fixed(tmp_path):
    built = model(stocks.noisy_stock(tmp_path, 0)[1], priors={"q": {"Summer age 3": 0.01}})
    draws = built.unpack(built.pack(built.from_priors(np.random.default_rng(0), 4), 1))
    assert list(built.pack(draws, 1)["series"].values) == built.series
