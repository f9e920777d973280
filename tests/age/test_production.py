import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from assess.age.production.dynamics import run
from assess.errors import InputError
from assess.inference.fit import sample
from assess.inference.profile import profile
from assess.stock.future import CALM
from assess.stock.operating import Fishing
from assess.study.load import merge, read_toml
from assess.workflow.prepare import build
from tests.age import stocks
from tests.age.stocks import model, posterior

pytestmark = pytest.mark.slow  # the kernel compiles on first use
TRUE = {"alpha": 1480, "beta": 626, "q": 0.0141, "sigma": 0.1}


@pytest.fixture
def hake(root):
    written = read_toml(root / "models" / "hake-west-coast.toml")
    study = {section: written[section] for section in ("data", "model", "biology", "fleets")}
    keys = ("selectivity", "index")
    study["fleets"] = {name: {k: f[k] for k in keys if k in f} for name, f in study["fleets"].items()}
    return merge(study, {"data": {"file": str(root / "data" / "hake-west-coast-simulated.csv")}})


@pytest.fixture
def truth(root):
    return pd.read_csv(root / "data" / "hake-west-coast-simulated-truth.csv", index_col=0)


def test_the_bundled_data_are_what_the_script_writes(root, tmp_path):
    runpy.run_path(str(root / "scripts" / "simulate_age_data.py"))["main"](tmp_path)
    written = list(tmp_path.iterdir())
    assert len(written) == 4
    for path in written:
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(root / "data" / path.name), rtol=1e-4)


@pytest.mark.long
def test_true_parameters_give_the_true_history(hake, truth):
    built = model(hake, priors=TRUE, sampler=stocks.FEW)
    draws = posterior(built).isel(chain=0, draw=0)
    # Catches are rounded to five digits, and a depleted stock magnifies that.
    for name in truth:
        np.testing.assert_allclose(draws[name][:-1], truth[name], rtol=0.01)
    assert list(draws["F"].values) == pytest.approx([0.3, 0.05], rel=0.01)


@pytest.mark.parametrize(("first", "curve"), [(0, "beverton-holt"), (1, "ricker"), (3, "beverton-holt")])
def test_the_operating_model_continues_the_kernel(hake, first, curve):
    changes = {
        "model": {"recruitment": curve},
        "biology": {"ages": [first, 8], "plus_group": True},
        "priors": {"steepness": 0.7, "SSB0": 3000, "q": 0.01, "sigma": 0.1},
        "unreported": {"all": {"years": [1950, 1970], "multiple": 0.2}},
        "sampler": stocks.FEW,
    }
    whole = model(merge(hake, changes))
    early = whole.refit(last_year=1985)
    stock = early.operating_model(posterior(early))
    assert stock.fleets["illegal"].catch == pytest.approx(0.2 * whole.reported[1985 - 1917])
    state = stock.start()
    for trawl, longline, _ in whole.catches[1986 - 1917 :]:
        catches = {"trawl": trawl, "longline": longline, "illegal": 0.2 * (trawl + longline)}
        state, _ = stock.step(state, {n: Fishing(catch=c) for n, c in catches.items()}, CALM)
    assert stock.biomass(state)[0] == pytest.approx(float(posterior(whole)["B_next"][0, 0]), rel=1e-7)


@pytest.mark.parametrize("options", [(0, True, False), (1, False, True), (3, True, False)])
def test_the_written_gradients_agree_with_differences(options):
    rng = np.random.default_rng(0)
    inputs = [
        100 * np.exp(-0.3 * np.arange(5)),
        rng.uniform(0.2, 0.4, 5),
        rng.uniform(1, 2, 5),
        np.array([0, 0, 1, 2, 2.0]),
        rng.uniform(0.2, 1, (2, 5)),
        rng.uniform(5, 40, (12, 2)),
        np.array([1, 0.003] if options[2] else [120, 50.0]),
    ]
    N, F = run("forward", inputs, options)
    dN, dF = rng.normal(size=N.shape), 100 * rng.normal(size=F.shape)

    def total(arrays):
        numbers, rates = run("forward", arrays, options)
        return (numbers * dN).sum() + (rates * dF).sum()

    cases = (
        (total, run("backward", [*inputs, N, F, dN, dF], options)),
        (lambda arrays: run("smallest", arrays, options)[0][0], run("smallest", inputs, options)[1:]),
    )
    for function, gradients in cases:
        for at, gradient in enumerate(gradients):
            step = 1e-4 * inputs[at] * rng.normal(size=gradient.shape)
            up, down = ([*inputs[:at], inputs[at] + sign * step, *inputs[at + 1 :]] for sign in (1, -1))
            assert (function(up) - function(down)) / 2 == pytest.approx((gradient * step).sum(), rel=2e-3)


@pytest.mark.parametrize(
    "size",
    [{"dist": "LogNormal", "median": 2000, "sigma": 1}, {"dist": "Uniform", "lower": 500, "upper": 4000}],
)
def test_the_samplers_coordinates_leave_the_posterior_as_written(hake, size):
    """The model's density, less a numerical Jacobian, is prior times likelihood."""
    built = model(hake, priors={"SSB0": size})
    pymc_model = built.pymc_model()
    names = ["steepness", "sigma[cpue]", "SSB0", "q[cpue]"]
    shapes = [(1,) * value.ndim for value in pymc_model.value_vars]
    outputs = [pymc_model.logp(), *pymc_model.replace_rvs_by_values([pymc_model[name] for name in names])]
    function = pymc_model.compile_fn(outputs, inputs=pymc_model.value_vars, mode="FAST_COMPILE")
    keys = [value.name for value in pymc_model.value_vars]

    def at(point):
        return np.array(function(dict(zip(keys, map(np.full, shapes, point), strict=True))))

    gaps = []
    for point in np.random.default_rng(0).uniform(-1.5, 0, (3, 4)):
        density, *values = at(point)
        jacobian = [(at(point + step) - at(point - step))[1:] / 2e-4 for step in 1e-4 * np.eye(4)]
        draws = built.filled({name: np.array([value]) for name, value in zip(names, values, strict=True)})
        fitted = built.trajectory(draws, built.stock(draws), None)["fitted"][0]
        written = stats.norm.logpdf(built.observations[2], fitted, values[1]).sum()
        written += sum(
            built.priors[name].log_density(value) for name, value in zip(names, values, strict=True)
        )
        gaps.append(density - np.linalg.slogdet(jacobian)[1] - written)
    assert gaps == pytest.approx([gaps[0]] * 3, abs=1e-4)


def test_priors_on_biology_gear_and_unreported_catch_have_gradients(hake):
    changes = {
        "model": {"recruitment": "ricker", "index_timing": 0.5},
        "biology": {"natural_mortality": {"range": [0.2, 0.4]}, "k": {"range": [0.04, 0.05]}},
        "fleets": {"longline": {"selectivity": {"age50": {"range": [3, 5]}}}},
        "unreported": {"late": {"years": [1980, 1990], "catch": {"range": [5, 20]}}},
    }
    built = model(merge(hake, changes))
    stocks.assert_gradient(built.pymc_model())
    draws = built.pack(built.from_priors(np.random.default_rng(0), 20), 2)
    done = built.complete(draws, np.random.default_rng(0))["posterior"]
    assert set(built.operating_model(done).parameters) == {
        "steepness",
        "SSB0",
        "M",
        "k",
        "age50[longline]",
        "unreported[late]",
        *(f"recruits[{at}]" for at in range(3)),
    }


@pytest.mark.long
def test_the_fit_recovers_the_simulated_hake(hake, truth):
    built = model(hake, sampler={"chains": 2, "draws": 150, "tune": 150, "retries": 0})
    fit = sample(built)
    summary, draws = fit.summary.set_index("quantity"), fit.tree["posterior"].to_dataset()
    assert fit.convergence.divergences == 0
    best = profile(built.likelihood(draws)).table.set_index("quantity")
    for name, value in {"alpha": 1480, "beta": 626, "q[cpue]": 0.0141, "SSB0": truth["SSB"].iloc[0]}.items():
        assert summary.loc[name, "q2.5"] < value < summary.loc[name, "q97.5"]
        assert best.loc[name, "lower"] < value < best.loc[name, "upper"]
    forecast = built.forecast(draws, 1990)
    assert forecast == {"cpue": pytest.approx(float(draws["fitted"].isel(obs=1991 - 1955).median()))}


def test_least_squares_on_real_hake(shared):
    built = build(stocks.real_hake(shared))
    starts = built.pack(built.from_priors(np.random.default_rng(0), 50), 1)
    ours = profile(built.likelihood(starts), intervals=False).table.set_index("quantity")["estimate"]
    assert ours["MSY"] == pytest.approx(122.02, abs=0.005)
    assert 36 * ours["sigma[cpue]"] ** 2 == pytest.approx(0.42022, abs=1e-5)
    assert list(ours[["alpha", "beta", "q[cpue]"]]) == pytest.approx([684, 258, 0.0088], rel=2e-3)


def test_priors_under_which_the_stock_dies_are_refused(hake):
    with pytest.raises(InputError, match="could not have survived"):
        model(hake, priors={"SSB0": {"range": [100, 200]}})
