"""The model against SPiCT's own figures, at the mode that SPiCT found for albacore."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from assess.diagnostics.one_step import check_one_step
from assess.production.continuous.derived import Paths, reference_points
from assess.production.continuous.grid import season_basis
from assess.production.continuous.residuals import one_step_ahead
from assess.workflow.prepare import build
from tests.validation.continuous import study_of


@pytest.fixture(scope="module")
def mode(shared):
    model = build(study_of("albacore", shared, type="pella-tomlinson", steps_per_year=16))
    folder = shared / "expected" / "spict"
    theirs = pd.read_csv(folder / "spict_albacore_mode_parameters.csv").set_index("name")["value"]
    states = pd.read_csv(folder / "spict_albacore_mode_states.csv")
    m, K, q, n, sdb, sdf, sdi, sdc = np.exp(theirs.iloc[:8])
    x = states["log_B"].to_numpy()[: len(model.stock.grid.times)] - np.log(K)
    point = {"r": m * n ** (n / (n - 1)) / K, "K": K, "shape": n, "initial_depletion": np.exp(x[0])}
    point |= {"process_sigma": sdb, "F_sigma": sdf, "catch_ratio": sdc / sdf}
    point |= {"catchability": [q], "index_ratio": [sdi / sdb]}
    point |= {"log_depletion": x[1:], "log_F": states["log_F"].to_numpy()[: len(x)]}
    return model, {name: np.asarray(own) for name, own in point.items()}, theirs, len(states) - len(x)


@pytest.fixture(scope="module")
def paths(mode):
    model, point, *_ = mode
    return Paths.of({name: own[None] for name, own in point.items()}, model.stock, model.priors)


@pytest.mark.slow
def test_the_joint_density_is_spicts(mode):
    import pymc as pm
    import pytensor

    model, point, theirs, ahead = mode
    graph = pm.model.transform.conditioning.remove_value_transforms(model.pymc_model())
    ratios = ["shape", "catch_ratio", "index_ratio"]
    kept = [graph[name] for name in (*ratios, "log_F", "log_depletion", "log_catch", "log_index")]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        ours = graph.compile_fn(graph.logp(kept), inputs=graph.value_vars, on_unused_input="ignore")(point)
    # SPiCT's priors are on the logs, and its prior on the shape is not cut.
    ours += sum(np.log(point[name]).sum() for name in ratios) + np.log(model.priors["shape"].mass)
    # It has vague priors on the first depletion and on an effort error that albacore lacks.
    ours += norm.logpdf(np.log(point["initial_depletion"]), -0.2234, 10) + norm.logpdf(
        np.log(0.2 / 0.4), 0, 10
    )
    # Its grid runs on for a year, in which the mode follows the mean.
    ours += ahead * sum(norm.logpdf(0, 0, point[name] / 4) for name in ("process_sigma", "F_sigma"))
    assert -ours == pytest.approx(theirs["joint_negative_log_density"], abs=1e-4)


def test_the_reference_points_are_spicts(paths, shared):
    table = pd.read_csv(shared / "expected/spict/spict_estimates.csv").query("data == 'pol_albacore'")
    theirs = table.query("form == 'default'").set_index("quantity")["estimate"]
    ours, names = reference_points(paths.values, paths.stock), ["MSY", "BMSY", "FMSY"]
    # Its shape is under one, where the deterministic points stand.
    assert [ours[name][0] for name in names] == pytest.approx(
        list(theirs[["m", "BMSY_d", "FMSY_d"]]), rel=2e-6
    )

    theirs = table.query("form == 'schaefer'").set_index("quantity")["estimate"]
    values = {"r": 2 * theirs["FMSY_d"], "K": theirs["K"], "process_sigma": theirs["sdb"]}
    ours = reference_points({name: np.array([x]) for name, x in values.items()} | {"shape": 2.0}, paths.stock)
    assert [ours[name][0] for name in names] == pytest.approx([theirs[f"{x}_s"] for x in names], rel=2e-6)


def test_one_step_ahead_residuals_are_spicts(paths, shared):
    table = pd.read_csv(shared / "expected/spict/spict_osa.csv")
    theirs = table.query("data == 'pol_albacore' and form == 'default'")
    ours = one_step_ahead(paths)
    assert list(ours["time"]) == list(theirs["time"])
    # Theirs finds a new mode for each record, and ours is linear about the one.
    assert np.abs(ours["residual"].to_numpy() - theirs["residual"]).mean() < 0.05


def test_the_seasonal_basis_is_spicts(shared):
    theirs = pd.read_csv(shared / "expected/spict/spict_spline_basis.csv").to_numpy()
    assert season_basis(theirs[:, 0], 4) == pytest.approx(theirs[:, 2:])


def test_the_residual_tests_name_each_fault():
    rng = np.random.default_rng(0)
    series = {"shifted": 1 + rng.normal(size=60), "wandering": np.sin(np.arange(60) / 4), "short": np.ones(3)}
    table = pd.concat(pd.DataFrame({"series": name, "residual": own}) for name, own in series.items())
    check, tables = check_one_step(table)
    assert "shifted is biased" in check.finding and "wandering is correlated" in check.finding
    assert check.verdict == "warn" and list(tables["osa_tests"]["series"]) == ["shifted", "wandering"]
