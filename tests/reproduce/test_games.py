import pandas as pd
import pytest

from assess.reproduce import games


@pytest.fixture(scope="module")
def ours():
    return pd.DataFrame(games.rows()).set_index("quantity")


# From a separate age-structured model with the same reading of the paper.
@pytest.mark.parametrize(
    ("row", "measure", "values"),
    [
        (1, "kwazulu natal sustainable yield (t)", [22, 70, 70, 22]),
        (2, "total revenue (R million)", [26.8, 38.0, 38.0, 26.8]),
        (3, "total yearly catch (t)", [186, 148, 148, 186]),
        (4, "total revenue (R million)", [7.04, 5.52, 5.52, 7.04]),
        (5, "total revenue (R million)", [7.04, 5.82, 5.91, 7.07]),
        (6, "total revenue (R million)", [7.04, 4.19, 4.38, 7.07]),
        (5, "total SSB (% of unfished)", [2.6, 15.4, 12.7, 3.5]),
        (6, "total SSB (% of unfished)", [2.6, 24.0, 20.1, 3.5]),
    ],
)
def test_geelbeks_games(ours, row, measure, values):
    found = [ours["ours"][f"Row {row}, {outcome}: {measure}"] for outcome in games.OUTCOMES]
    assert found == pytest.approx(values, rel=0.005, abs=0.5 if row == 1 else 0.05 if max(values) > 10 else 0)


def test_a_calibrated_figure_is_never_called_a_match(ours):
    assert set(ours[ours.index.str.startswith("Rising cost")]["verdict"]) == {"calibrated"}
    assert ours["verdict"]["Row 3, neither cooperates: total yearly catch (t)"] == "calibrated"


def test_hake_trawlers_gain_by_cooperating_only_if_cost_rises_with_fishing(ours):
    def gain(rule):
        cut, kept = (
            f"{rule} cost, trawl F {F}, longline F 0.05: trawl (R million)" for F in ("0.25", "0.30")
        )
        return ours["ours"][cut] / ours["ours"][kept] - 1

    assert abs(gain("Constant")) < 0.01 < 0.4 < gain("Rising")
    assert ours["verdict"]["Equilibria of the printed matrix"] == "matches"
