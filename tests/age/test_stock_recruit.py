import numpy as np
import pandas as pd
import pytest

from assess.errors import InputError
from assess.inference.fit import sample
from assess.inference.profile import profile
from assess.study.load import load_study
from assess.workflow.prepare import build
from tests.age.stocks import FEW, model, posterior


def herring(shared, curve):
    file = str(shared / "data" / "ns_herring_sr" / "stock_recruit.csv")
    return model({"data": {"file": file}, "model": {"type": "stock-recruit", "recruitment": curve}})


def test_herring_by_maximum_likelihood(shared):
    ricker, beverton_holt = (
        profile(herring(shared, curve).likelihood(None)) for curve in ("ricker", "beverton-holt")
    )
    ours = ricker.table.set_index("quantity")["estimate"]
    assert ours["a"] == pytest.approx(119.393, abs=5e-4)
    assert ours["b"] == pytest.approx(0.00945106, abs=5e-9)
    assert beverton_holt.aic - ricker.aic == pytest.approx(7.3241, abs=1e-4)


@pytest.fixture
def pairs():
    rng = np.random.default_rng(0)
    ssb = rng.uniform(10, 200, 30)
    recruits = 50 * ssb * np.exp(-0.01 * ssb + rng.normal(0, 0.3, 30))
    return pd.DataFrame({"year": np.arange(1980, 2010), "SSB": ssb, "Recruits": recruits})


def ricker(table, **settings):
    study = {"model": {"type": "stock-recruit", "recruitment": "ricker", **settings}}
    return build(load_study(study, data=table))


def test_the_ricker_profile_is_that_of_a_straight_line(pairs):
    x, y = pairs["SSB"], np.log(pairs["Recruits"] / pairs["SSB"])
    (slope, intercept), (squares,), *_ = np.polyfit(x, y, 1, full=True)
    reach = np.sqrt(squares * np.expm1(3.841459 / 30) / ((x - x.mean()) ** 2).sum())
    ours = profile(ricker(pairs).likelihood(None)).table.set_index("quantity")
    assert list(ours.loc["b"]) == pytest.approx([-slope, -slope - reach, -slope + reach], rel=1e-4)
    assert ours.loc["a", "estimate"] == pytest.approx(np.exp(intercept), rel=1e-5)


def test_the_lag_pairs_by_year_across_a_gap(pairs):
    data = ricker(pairs.drop(index=5), recruit_lag=2).data
    assert set(pairs["year"]) - set(data["year"].values) == {1980, 1981, 1985, 1987}
    assert (data["ssb"].sel(year=1990), data["recruits"].sel(year=1990)) == (
        pairs["SSB"][8],
        pairs["Recruits"][10],
    )


def test_zero_recruits_are_refused_by_year(pairs):
    pairs.loc[4, "Recruits"] = 0
    with pytest.raises(InputError, match=r"1984.*Recruits.*not above zero"):
        ricker(pairs)


def test_with_biology_and_a_fleet_the_table_gives_reference_points(pairs):
    """Fish that spawn once and are caught before they can: SSB per recruit is exp(-M - F)."""
    study = {
        "model": {"type": "stock-recruit", "recruitment": "ricker"},
        "biology": {
            "ages": [1, 2],
            "plus_group": False,
            "natural_mortality": 1,
            "weight": [1, 1],
            "maturity": [0, 1],
        },
        "fleets": {"net": {"F": 0.1, "selectivity": [1, 0]}},
        "priors": {"a": 50, "b": 0.01, "sigma_R": 0.3},
        "sampler": FEW,
    }
    built = build(load_study(study, data=pairs))
    draws = posterior(built)
    assert draws["SSB0"][0, 0] == pytest.approx((np.log(50) - 1) / 0.01)
    assert draws["FSB40"][0, 0] == pytest.approx(0.6 * (np.log(50) - 1))
    assert "yield_curves" in built.tables(draws)
    assert built.likelihood(draws) is None


@pytest.mark.slow
@pytest.mark.long
def test_the_posterior_agrees_with_quadrature(pairs):
    built = ricker(pairs)
    fit = sample(built)
    assert fit.convergence.converged
    grid = np.meshgrid(np.geomspace(25, 100, 70), np.geomspace(0.004, 0.018, 70), np.geomspace(0.1, 0.6, 50))
    values = dict(zip(("a", "b", "sigma_R"), grid, strict=True))
    density = sum(built.priors[name].log_density(x) + np.log(x) for name, x in values.items())
    for S, R in zip(pairs["SSB"], pairs["Recruits"], strict=True):
        density -= np.log(grid[2]) + (np.log(R / S / grid[0]) + grid[1] * S) ** 2 / (2 * grid[2] ** 2)
    for name, row in fit.summary.set_index("quantity").iterrows():
        mean = np.average(values[name], weights=np.exp(density - density.max()))
        assert row["mean"] == pytest.approx(mean, abs=4 * row["sd"] / np.sqrt(row["ess_bulk"]))
