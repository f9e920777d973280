"""Each rule and statistic against the values that other packages, or their formulas, give."""

import numpy as np
import pandas as pd
import pytest

from assess.evaluation import rules
from assess.evaluation.decide import Manager, Procedure
from assess.evaluation.loop import Paths
from assess.evaluation.observed import Observed
from assess.evaluation.statistics import Judge
from assess.study.procedures import choose_procedure

STATISTICS = {"PGK": "p_green", "P_no_overfishing": "p_no_overfishing", "AAV_ratio_of_sums": "aav"}
STATISTICS |= {"AAV_over_later_year": "aav_later", "AAV_over_earlier_year": "aav_earlier"}
STATISTICS |= {"P_AAV_below_0.2": "p_steady_catch"}


def observed(index, catch=None, last_tac=100.0, **others):
    count = len(index)
    catch = np.full(count, 100.0) if catch is None else catch
    indices = {name: np.array([x], float) for name, x in ({"cpue": index} | others).items()}
    arrays = np.array([catch], float), np.zeros((1, count)), indices, np.array([last_tac]), np.zeros((1, 0))
    return Observed(np.arange(count), *arrays, count + 1, count)


def tac(data, **keys):
    return Manager(Procedure("", choose_procedure(keys))).decide(data).tac[0]


def ramp(status, **keys):
    return rules.ramp(np.array([status]), choose_procedure({"type": "hockey-stick", **keys}))[0]


def limited(proposed, base, low=False, **keys):
    return rules.limited(
        np.array([proposed]), np.array([base]), low, choose_procedure({"type": "python", **keys})
    )[0]


def index_rule(rule, x, quantity):
    index, off = x["index"], {"max_up": False, "max_down": False}
    data = observed(index, x.get("catch"), x.get("last_tac", 100.0))
    low = {"low_index": x.get("index_trigger", 0) / index.min(), "multiplier": x.get("m")}
    # Level and slope is free of units, so rules that are not are restated on the index over its first value.
    first = {"type": "level-and-slope", "reference_years": [0, 0]}
    match rule:
        case "two_over_three":
            return tac(data, type="two-over-three", buffer=bool(x["buffer"]))
        case "iratio":
            return tac(data, type="two-over-three", base="catch", **off)
        case "rb":
            return tac(data, type="rb", **low)
        case "rfb":
            low["multiplier"] *= x["mean_length"] / (0.75 * x["Lc"] + 0.25 * x["Linf"])
            return tac(data, type="rb", **low, **(off if quantity == "tac_before_limit" else {}))
        case "chr":
            return tac(observed(index, x["harvest_rate"] * index), type="chr", **low)
        case "islope":
            return tac(data, type="islope", gain=x["lambda"], cut=x.get("x", 0.0))
        case "itarget":
            return tac(data, type="itarget", target=x["multiple"], cut=x["x"])
        case "index_to_target":
            return limited(100 * index[-5:].mean() / x["target"], 100.0, max_up=0.1, max_down=0.1)
        case "sbt1":
            gains = {
                "level_gain": 0,
                "slope_gain": x["k_up"] * index[0],
                "slope_gain_below": x["k_down"] * index[0],
            }
            return tac(data, **first, **gains, **off, years=10, base="catch")
        case "iotc_cpue":
            gains = {"level_gain": x["k_level"] * index[0], "slope_gain": x["k_slope"] * index[0]}
            return tac(data, **first, **gains, target=x["target"] / index[0])
    assert rule == "abalone_score"
    return (
        tac(data, type="abalone-score")
        if quantity == "tac"
        else rules.abalone_score(index[None], index[None], 55)[0]
    )


def ours(rule, x, quantity):
    match rule:
        case "hockey_40_10":
            return ramp(x["depletion"], cutoff=x["limit"], trigger=x["trigger"])
        case "iotc_bigeye":
            F = ramp(
                x["B"] / x["K"], cutoff=0.1, trigger=0.4, target=-x["tuning"] * np.log(1 - x["MSY"] / x["K"])
            )
            proposed = x["B"] * rules.exploitation(max(F, 1e-4))
            return limited(proposed, 100.0, max_up=0.15, max_down=0.15) if quantity == "tac" else proposed
        case "ices_hockey" if quantity == "tac":
            return rules.at_percentile(x["median_catch"], x["sd_log_catch"], 100 * x["probability"])
        case "ices_hockey":
            return ramp(x["B_BMSY"], cutoff=x["limit"], trigger=x["trigger"], cliff=True)
        case "constant_exploitation":
            return x["B"] * (x.get("u") or rules.exploitation(x["F"]))
        case "ccsbt_limits":
            amounts = {"max_up_amount": x["max_change"], "max_down_amount": x["max_change"]}
            return limited(x["proposed"], x["last_tac"], min_change_amount=x["min_change"], **amounts)
        case "statistics":
            values = {name: x[name].reshape(4, 5).T for name in ("B_BMSY", "F_FMSY", "catch")}
            paths = Paths(np.arange(5), values | {"closed": values["catch"] == 0}, {}, {})
            return Judge(x["limit"], "B_BMSY")(paths, STATISTICS.get(quantity, quantity)).value
    return index_rule(rule, x, quantity)


def test_every_expected_value(shared):
    table = pd.read_csv(shared / "expected" / "procedures.csv")
    assert len(table) == 108
    for row in table.itertuples():
        pairs = (part.strip().split("=") for part in row.inputs.split(";"))
        inputs = {key: np.array(text.split(), float) if " " in text else float(text) for key, text in pairs}
        assert ours(row.rule, inputs, row.quantity) == pytest.approx(row.expected, rel=1e-7), row


@pytest.mark.parametrize(
    ("proposed", "low", "keys", "expected"),
    [
        (150, False, {"max_up": 0.1, "max_down": 0.3}, 110),
        (50, False, {"max_up": 0.1, "max_down": 0.3}, 70),
        (50, False, {"max_down": 0.3, "max_down_amount": 5}, 95),
        (104, False, {"min_change": 0.05}, 100),
        (50, True, {"max_down": 0.3, "limits": "unless-low"}, 50),
        (50, True, {"max_down": 0.3, "limits": "when-low"}, 70),
        (50, False, {"max_down": 0.3, "limits": "when-low"}, 50),
    ],
)
def test_limits_on_change(proposed, low, keys, expected):
    assert limited(float(proposed), 100.0, low, **keys) == pytest.approx(expected)


def test_a_closed_fishery_can_reopen_and_a_cap_comes_last():
    assert limited(40.0, 0.0, max_up=0.1) == 40
    assert tac(observed([1] * 5), type="two-over-three", cap=50) == 50


def test_indices_are_chained_across_gaps_and_past_the_end_of_one():
    nan = np.nan
    data = observed([1, nan, 4, 8, nan, nan], survey=[nan, nan, 500, 250, 500, nan])
    np.testing.assert_allclose(data.index[0], [1, 2, 4, 4, 8, nan])


def test_an_index_rule_does_not_answer_the_same_data_twice():
    manager, data = (
        Manager(Procedure("", choose_procedure({"type": "two-over-three"}))),
        observed([1, 1, 1, 1.1, 1.1]),
    )
    assert manager.decide(data).tac[0] == pytest.approx(110)
    assert manager.decide(data).stale


def test_the_error_of_a_chance_is_binomial():
    under = np.random.default_rng(0).random((3, 400)) < [[0.1], [0.3], [0.2]]
    figure = Judge(0.5)(Paths(np.arange(3), {"depletion": 1.0 - under, "catch": 0 * under}, {}, {}), "risk_3")
    assert figure.value == under[1].mean()
    assert figure.mc_error == pytest.approx(np.sqrt(figure.value * (1 - figure.value) / 399))
