"""Size limits, effort and released fish, against a cohort model written by hand."""

import numpy as np
import pytest

import assess
from assess.reproduce.age import geelbek_study
from assess.study.load import merge

AGES = np.arange(1, 16)
LENGTH = 104.19 * (1 - np.exp(-0.367 * (AGES + 0.266)))
WEIGHT = 8.61613e-6 * LENGTH**3.01


def steady(size, effort, dying):
    """Geelbek's long-run share of unfished SSB, and its landings."""

    def per_recruit(landed, released):
        Z = 0.5 + landed + released
        alive = np.exp(Z - Z.cumsum())
        return alive @ (WEIGHT * np.clip((AGES - 4) / 2, 0, 1)), alive @ (
            WEIGHT * landed / Z * (1 - np.exp(-Z))
        )

    hooked = 0.65 * effort * (LENGTH >= 40)
    spawned, landed = per_recruit(hooked * (size <= LENGTH), dying * hooked * (size > LENGTH))
    ssb, unfished = (1344.515 * own - 102 for own in (spawned, per_recruit(0 * AGES, 0)[0]))
    return ssb / unfished, ssb / spawned * landed


def run(dying, **more):
    projection = {"to": 300, "size_limit": [40, 80], "effort_multiple": [1, 0.57], "release_mortality": dying}
    return assess.run(merge(geelbek_study(), {"projection": projection} | more))


@pytest.mark.parametrize("dying", [0.0, 0.3])
@pytest.mark.slow
@pytest.mark.long
def test_each_control_ends_in_its_steady_state_in_policies_and_in_reference_points(dying):
    results = run(dying)
    last = results.tables["projection"].query("year == 300").groupby("quantity")["q50"].agg(list)
    expected = np.array([steady(size, effort, dying) for size in (40, 80) for effort in (1, 0.57)])
    np.testing.assert_allclose(np.array(last["B"]) / results.summary.loc["SSB0", "q50"], expected[:, 0], 1e-3)
    np.testing.assert_allclose(last["catch"], expected[:, 1], 1e-3)
    limited = results.tables["size_limits"].query("size_limit == '80'").set_index("quantity")["q50"]
    np.testing.assert_allclose(limited[["depletion_at_current_F", "yield_at_current_F"]], expected[2], 1e-6)
    risks = results.tables["threshold_risks"].query("year == 300 and threshold == 0.25")["chance_below"]
    assert risks.tolist() == (expected[:, 0] < 0.25).tolist()
    assert any("lies under the limit" in text for text in results.record["caveats"])


@pytest.mark.slow
@pytest.mark.long
def test_a_quota_with_dying_releases_is_landed_in_full_and_costs_the_stock_more():
    choices = {"now": {"catch": 100}, "limit": {"catch": 100, "size_limit": 80}}
    more = {"economics": {"price": 1}, "game": {"strategies": {"cape": choices}, "years": 10}}
    alive, dying = (run(share, **more).tables for share in (0.0, 0.5))
    np.testing.assert_allclose(dying["payoffs"]["yearly_catch"], 100, rtol=1e-6)
    assert dying["payoffs"]["depletion"][0] == pytest.approx(alive["payoffs"]["depletion"][0])
    assert dying["payoffs"]["depletion"][2] < 0.95 * alive["payoffs"]["depletion"][2]
    risks = dying["game_thresholds"].merge(dying["payoffs"].query("player == 'total'"), on="cell")
    assert risks["chance_below"].tolist() == (risks["depletion"] < risks["threshold"]).tolist()
