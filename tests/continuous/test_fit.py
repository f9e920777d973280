"""One stock with every kind of record, from its table to its advice and checks."""

import numpy as np
import pytest

import assess
from assess.results.tables import check_tables
from assess.workflow.prepare import build
from tests.continuous import simulated

pytestmark = [pytest.mark.slow, pytest.mark.long]
TABLE, STATUS = simulated.stock(np.random.default_rng(1), years=15, parts=4, effort=True, hidden=0.2)
MISSING = [21, 22]  # the catches of two quarters of 1995
KEYS = {
    "data": {"index": "survey", "effort": "effort"},
    "model": {"time": "continuous", "steps_per_year": 4},
    "unreported": {"all": {"years": [1990, 2004], "multiple": {"range": [0.15, 0.25]}}},
    "sampler": {"chains": 2, "draws": 600, "tune": 400},
    "economics": {"price": 1000},
    "evaluation": {"years": 10, "replicates": 50, "procedures": {"ices": {"type": "two-over-three"}}},
}
STUDY = assess.load_study(KEYS, data=TABLE.drop(index=MISSING))


def coordinates_change_no_density():
    """The sampler's density is the user's model's, times a Jacobian that is found here by differences."""
    import pytensor

    model = build(STUDY)
    target, graph = model.target(), model.pymc_model()
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        density = graph.compile_logp()

    def unconstrained(points):
        values = target.values(points)
        paths = ("log_F", "log_depletion")
        return {
            graph.rvs_to_values[x].name: values[x.name] if x.name in paths else np.log(values[x.name])
            for x in graph.free_RVs
        }

    for seed in (0, 1):
        point = target.start(seed)
        steps = 1e-6 * np.eye(len(point))
        ahead, behind = (
            np.column_stack(list(unconstrained(point + sign * steps).values())) for sign in (1, -1)
        )
        jacobian = np.linalg.slogdet((ahead - behind) / 2e-6)[1]
        ours, gradient = target.at(point)
        assert ours == pytest.approx(
            density({k: x[0] for k, x in unconstrained(point[None]).items()}) + jacobian, abs=1e-3
        )
        slopes = [(target.at(point + x)[0] - target.at(point - x)[0]) / 2e-6 for x in steps]
        assert gradient == pytest.approx(slopes, rel=1e-3, abs=1e-3)


@pytest.mark.filterwarnings("ignore:NOT CONVERGED")
def test_a_simulated_stock_is_recovered(tmp_path):
    """One test, so that one process compiles the model."""
    coordinates_change_no_density()
    assess.run(STUDY, tmp_path / "out", reports=False)
    results = assess.open_results(tmp_path / "out")
    check_tables(results.tables, strict=True)
    summary, truth = results.summary.loc[list(simulated.TRUTH | STATUS)], simulated.TRUTH | STATUS
    z = (
        np.abs(np.log(summary["q50"][list(truth)] / list(truth.values())))
        / np.log(summary["q97.5"] / summary["q2.5"])
        * 3.92
    )
    assert z.max() < 3.3 and results.summary["r_hat"].max() < 1.05  # 3.3 is the 0.1% point, for 17 quantities
    caught = results.tables["trajectory"].query("quantity == 'true_catch' and year == 1995")["q50"].item()
    assert caught == pytest.approx(TABLE["value"][20:24].sum(), rel=0.15)
    assert results.tables["osa_tests"]["sd"].between(0.6, 1.4).all()
    assert {"within_year", "one_step_ahead", "data"} <= set(assess.figures(results))
    assert {"profile", "ices_advice", "performance"} <= set(results.tables)
    tables = assess.diagnose(results, peels=2).tables
    ends = tables["retrospective"].query("year == last_year").set_index(["quantity", "year"])
    full = results.tables["trajectory"].set_index(["quantity", "year"])["q50"][ends.index]
    assert set(ends["last_year"]) == {2002, 2003}
    assert ((ends["q2.5"] < full) & (full < ends["q97.5"])).all()  # the model is right, so no peel is misled
    rho = (ends["q50"] / full - 1).groupby("quantity").mean()
    assert tables["mohns_rho"].set_index("quantity")["rho"].to_dict() == pytest.approx(rho.to_dict())
