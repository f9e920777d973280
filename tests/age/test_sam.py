"""The catch-at-age model's further errors, against dense matrices and loops written here."""

import numpy as np
import pytest
from scipy import stats

import assess
from assess.age.catch_at_age import band, residuals
from assess.age.catch_at_age.linearised import Linearised
from assess.components.chained import Chained, chain, over_gaps
from assess.labels import random_name
from assess.stock.future import CALM, Future
from assess.stock.operating import Fishing
from tests.age import sam_stocks, stocks
from tests.age.stocks import MATURITY, SPAWNING, WEIGHT, M


def dense(sd, rho, ages):
    return np.outer(sd, sd) * rho ** np.abs(np.subtract.outer(ages, ages))


def test_chained_errors_are_the_multivariate_normal_even_across_a_missing_age():
    ages, sd, errors = (
        np.array([1, 2, 4, 5]),
        np.array([0.5, 0.2, 0.3, 0.1]),
        np.array([0.3, -0.1, 0.4, 0.05]),
    )
    previous, gaps = chain(np.zeros(4), ages)
    chained, covariance = Chained(sd, over_gaps(0.7, gaps), previous), dense(sd, 0.7, ages)
    joint = stats.multivariate_normal.logpdf(errors, cov=covariance)
    assert chained.log_density(errors).sum() == pytest.approx(joint)
    for at, found in enumerate(chained.left_out(errors)):
        rest = np.arange(4) != at
        assert found == pytest.approx(
            joint - stats.multivariate_normal.logpdf(errors[rest], cov=covariance[rest][:, rest])
        )
    drawn = chained.draw(np.random.default_rng(0), (100_000,))
    np.testing.assert_allclose(np.cov(drawn.T), covariance, atol=0.003)


def written_density(built, v):
    """The preset as the manual states it, with 2003's catches at a quarter of the weight."""
    F, N, years = v["F_at_age"][:-1], v["numbers"], len(built.catch)
    Z, normal, joint = np.vstack([F, F[-1]]) + M, stats.norm.logpdf, stats.multivariate_normal.logpdf
    total = normal(np.log(N[0, 1:]), np.log(built.rough["numbers"][0, 0, 1:]), 2).sum()
    total += normal(np.log(N[0, 0]), np.log(built.rough["numbers"][0, 0, 0]), 2)
    total += normal(np.log(F[0, :5] / 0.2), 0, 2.5).sum() + normal(np.log(F[0, 5] / F[0, 4]), 0, 0.2)
    ssb = (N * WEIGHT * MATURITY * np.exp(-SPAWNING * Z)).sum(axis=1)[:-1]
    errors = np.log(N[1:, 0] * (v["beta"] + ssb) / (v["alpha"] * ssb)) + v["sigma_R"] ** 2 / 2
    total += joint(errors, cov=dense(np.full(years, v["sigma_R"]), v["rho_R"], np.arange(years)))
    steps = dense(v["sigma_F"][[0, 1, 1, 1, 1, 1]], v["rho_F"], np.arange(6))
    total += joint(np.diff(np.log(F), axis=0), cov=steps).sum()
    for year in range(years):
        left = N[year] * np.exp(-Z[year])
        total += normal(
            np.log(N[year + 1, 1:] / [*left[:4], left[4] + left[5]]), 0, v["sigma_survival"]
        ).sum()
        caught = N[year] * F[year] / Z[year] * (1 - np.exp(-Z[year]))
        surveyed = v["q"][[0, 1, 2, 3, 3]] * (N[year] * np.exp(-0.5 * Z[year]))[:5]
        for ratio, sd, rho in (
            (
                built.catch[year] / caught,
                v["sigma_catch"][[0, 1, 2, 2, 2, 2]] * (1 + (year == 3)),
                v["rho_catch"],
            ),
            (
                built.data["index"].to_numpy()[year] / surveyed,
                v["sigma"][[0, 1, 1, 1, 1]],
                v["rho_survey"][0],
            ),
        ):
            ages = np.flatnonzero(np.isfinite(ratio))
            total += joint(np.log(ratio[ages]), cov=dense(sd[ages], rho, ages))
    for name, prior in built.priors.items():
        if not prior.fixed:
            vector = built.vectors.get(name.partition("[")[0])
            total += prior.log_density(
                v[vector.name][vector.labels.index(name)] if vector else v[random_name(name)]
            )
    return total


@pytest.mark.slow
def test_the_graph_is_the_written_model(tmp_path):
    truth = stocks.simulate(years=8)
    catch, survey = truth.catch.copy(), stocks.index(truth, 0.2)
    catch[5, 2], survey[3, 1] = np.nan, np.nan
    keys = {
        "preset": "sam",
        "shared_q": {"Summer": [4, 5]},
        "weights": {"years": [2003, 2003], "weight": 0.25},
    }
    wide = {"dist": "LogNormal", "sigma": 0.5}
    priors = {"alpha": wide | {"median": 1500}, "beta": wide | {"median": 60}}
    built = stocks.model(
        {"data": stocks.write_lowestoft(tmp_path, truth, catch, survey), "model": keys, "priors": priors}
    )
    graph = built.pymc_model()
    shown = graph.free_RVs + graph.deterministics
    outputs = [graph.logp(jacobian=False), *graph.replace_rvs_by_values(shown)]
    function, rng = (
        graph.compile_fn(outputs, inputs=graph.value_vars, mode="FAST_COMPILE"),
        np.random.default_rng(0),
    )
    start = graph.initial_point()
    for _ in range(2):
        density, *values = function(
            {k: np.array(x + rng.normal(0, 0.2, np.shape(x))) for k, x in start.items()}
        )
        values = {variable.name: value for variable, value in zip(shown, values, strict=True)}
        assert density == pytest.approx(written_density(built, values), rel=1e-7)


@pytest.mark.slow
@pytest.mark.long
def test_the_band_gives_the_dense_solution_and_its_gradient(tmp_path):
    built, rng = stocks.model(sam_stocks.simulate(tmp_path, 0, years=7)[1]), np.random.default_rng(0)
    linear, values = Linearised(built), built.one_draw(built.medians())
    packed, errors = linear.packed(linear.rough(), values), linear.errors(values, built.arrays)
    inputs = [rng.standard_normal(len(packed["state"])), packed["errors"], *errors.factors()]
    fixed = errors.previous, packed["starts"], packed["columns"], packed["slopes"]
    states, rows, log_jacobian, *kept = band.forward(*inputs, *fixed)
    whitened = errors.standardised(linear.jacobian(packed["state"], values).toarray().T).T
    factor = np.linalg.cholesky(whitened.T @ whitened)
    mean = -np.linalg.lstsq(whitened, errors.standardised(packed["errors"]))[0]
    np.testing.assert_allclose(states, mean + np.linalg.solve(factor.T, inputs[0]), atol=1e-6)
    assert log_jacobian == pytest.approx(-np.log(np.diag(factor)).sum())
    weights = rng.standard_normal(len(states)), rng.standard_normal(len(rows)), np.array(0.7)
    for at, gradient in enumerate(band.backward(*inputs[1:], *fixed, states, *kept, *weights)):
        step = 1e-6 * rng.standard_normal(len(gradient))
        up, down = (
            band.forward(*inputs[:at], inputs[at] + sign * step, *inputs[at + 1 :], *fixed)
            for sign in (1, -1)
        )
        moved = sum(np.sum(weight * (a - b)) for weight, a, b in zip(weights, up, down, strict=False)) / 2
        assert gradient @ step == pytest.approx(moved, rel=1e-5)


@pytest.mark.slow
@pytest.mark.long
def test_the_samplers_coordinates_leave_the_posterior_as_it_is(tmp_path):
    import pytensor

    built = stocks.model(sam_stocks.simulate(tmp_path, 0, years=5)[1])
    coordinates, rng = built.defined(reusable=True)[1], np.random.default_rng(0)
    graph, states = coordinates.model, ("log_first_numbers", "log_recruits", "survival_error", "log_F")
    density, _, variables = coordinates.outputs()
    plain = {"mode": pytensor.compile.Mode("py", None), "on_unused_input": "ignore"}
    whitened = pytensor.function(
        list(coordinates.inputs.values()), [density, *(variables[n] for n in states)], **plain
    )
    own = pytensor.function(
        [graph.rvs_to_values[graph[n]] for n in coordinates.inputs], graph.logp(), **plain
    )
    point = {n: np.array(rng.normal(coordinates.graph.starts[n][0], 0.4)) for n in coordinates.inputs}
    height, *values = whitened(*point.values())
    columns = []
    for name in states:
        for step in 1e-6 * np.eye(point[name].size):
            moved = whitened(*(point | {name: point[name] + step.reshape(point[name].shape)}).values())[1:]
            columns.append(
                np.concatenate([(a - b).ravel() for a, b in zip(moved, values, strict=True)]) / 1e-6
            )
    expected = own(*(point | dict(zip(states, values, strict=True))).values()) + np.linalg.slogdet(columns)[1]
    assert height == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
@pytest.mark.long
def test_a_fit_recovers_the_stock_and_an_approximate_one_is_near_it_and_marked(tmp_path):
    truth, study = sam_stocks.simulate(tmp_path / "data", 0)
    full = assess.run(study)
    rough = assess.run(study | {"sampler": {"approximate": True}}, tmp_path / "out")
    low, middle, high = (
        full.fit["posterior"]["SSB"].quantile([0.025, 0.5, 0.975], ("chain", "draw")).to_numpy()
    )
    assert full.converged and ((low < truth.ssb) & (truth.ssb < high)).mean() >= 0.8
    np.testing.assert_allclose(rough.fit["posterior"]["SSB"].median(("chain", "draw")), middle, rtol=0.15)
    assert set(rough.tables["summary"]["fit"]) == {"approximate"} and "fit" not in full.tables["summary"]
    for page in ("brief.html", "report.html"):
        assert "This is an approximate fit" in (tmp_path / "out" / page).read_text(encoding="utf-8")


def test_projections_carry_the_errors_in_survival_and_the_run_of_recruitment(tmp_path):
    truth, study = sam_stocks.simulate(tmp_path, 0)
    priors = {
        "sigma_survival": 0.15,
        "sigma_R": 0.5,
        "rho_R": 0.6,
        "alpha": stocks.ALPHA,
        "beta": stocks.BETA,
    }
    built, size, rng = stocks.model(study, priors=priors), 20_000, np.random.default_rng(0)
    draws = built.medians() | {"numbers": truth.numbers[None], "F_at_age": truth.F[None, [*range(20), -1]]}
    stock = built.operating_model(built.pack(built.derive(draws, rng), 1)).take(np.zeros(size, int))
    after, _ = stock.step(stock.start(), {"licensed": Fishing(rate=0.0)}, Future.of(size, 0).year(0))
    survived = np.log(after.numbers[:, 1:5] / (truth.numbers[-1] * np.exp(-M))[:4])
    np.testing.assert_allclose(np.cov(survived.T), 0.15**2 * np.eye(4), atol=0.001)
    np.testing.assert_allclose(survived.mean(axis=0), 0, atol=0.005)

    def error(recruits, ssb):
        return np.log(recruits * (stocks.BETA + ssb) / (stocks.ALPHA * ssb)) + 0.5**2 / 2

    coming = error(after.numbers[:, 0], stock.biomass_between(stock.start(), after))
    assert coming.mean() == pytest.approx(0.6 * error(truth.numbers[-1, 0], truth.ssb[-2]), abs=0.01)
    assert coming.std() == pytest.approx(0.5 * 0.8, rel=0.02)


def test_a_random_walk_of_recruits_does_not_spread_without_end(tmp_path):
    truth, study = sam_stocks.simulate(tmp_path, 0)
    study["model"]["recruitment_errors"] = "random-walk"
    built, rng = stocks.model(study, priors={"sigma_R": 0.3}), np.random.default_rng(0)
    draws = built.medians() | {"numbers": truth.numbers[None], "F_at_age": truth.F[None, [*range(20), -1]]}
    draws = built.derive(built.unpack(built.pack(draws, 1)), rng)
    stock = built.operating_model(built.pack(draws, 1)).take(np.zeros(10_000, int))
    state, past = stock.start(), np.log(truth.numbers[:-1, 0])
    future = Future.of(stock.draws, 0)
    for year in range(60):
        before, (state, _) = state, stock.step(state, {}, future.year(year))
    coming = np.log(state.numbers[:, 0])
    found = coming.mean(), coming.std(), (coming - np.log(before.numbers[:, 0])).std()
    assert found == pytest.approx((past.mean(), past.std(ddof=1), 0.3), abs=0.02)


def test_the_streams_of_a_year_are_standard_normal_and_independent():
    noise = Future.of(50_000, 0).year(0)
    more = noise.normal("survival", 3)
    assert stats.kstest(more.ravel(), "norm").pvalue > 0.001
    np.testing.assert_allclose(np.corrcoef([*noise.normal("future").T, *more.T]), np.eye(4), atol=0.02)
    assert not CALM.normal("survival", 3).any()


@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_the_check_finds_correlation_across_ages_only_where_there_is_some(rho):
    year, age = np.indices((30, 6)).reshape(2, -1)
    errors = sam_stocks.across_ages(np.random.default_rng(0), np.ones(6), rho, 200 * 30).reshape(200, 1, -1)
    found = [{row["across"]: row["p"] for row in residuals.correlations("", x, year, age)} for x in errors]
    flagged = np.mean([own["ages"] < 0.05 for own in found])
    assert flagged > 0.99 if rho else 0.02 <= flagged <= 0.085


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"model": {"preset": "sam", "shared_q": {"Sumer": [4, 5]}}}, 'no survey "Sumer"'),
        ({"model": {"preset": "sam", "shared_catch_sigma": [[1, 3], [3, 6]]}}, "overlaps"),
        ({"model": {"preset": "sam", "shared_F_sigma": [8, 9]}}, "holds none of the ages"),
        (
            {"model": {"preset": "sam", "weights": {"years": [1950, 1960], "weight": 0.1}}},
            "outside the years",
        ),
        ({"priors": {"rho_catch": 1}}, "correlation of one"),
        ({"model": {"preset": "sam", "type": "vpa"}}, "preset"),
        ({"model": {"type": "catch-at-age"}, "sampler": {"approximate": True}}, "sampler.approximate"),
    ],
)
def test_keys_that_could_do_nothing_are_refused(tmp_path, changes, said):
    with pytest.raises(assess.InputError, match=said):
        stocks.model(sam_stocks.simulate(tmp_path, 0)[1] | changes)
