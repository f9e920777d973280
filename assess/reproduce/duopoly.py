"""Fagerbakke (2016), Tables 4 to 15. duopoly.csv holds the printed figures, in hours, tonnes and US$."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from assess.economics.accounts import draw_accounts
from assess.production.operating import ProductionOperatingModel
from assess.reproduce.playing import play
from assess.reproduce.row import Row, Verdict
from assess.stock.operating import Fleet
from assess.study.load import load_study

PAPER = "Fagerbakke (2016)"
CATCH, EFFORT, MSY = 196_294, 324_359, 237_824  # both countries, 2008
BASELINE = {
    "r": 0.211,
    "K": 4_503_020,
    "price": 3345,
    "e1": 4.60784e-7,
    "e2": 4.60784e-7,
    "w1": 1199,
    "w2": 1199,
}
SCENARIOS: dict[str, dict[str, float]] = {
    "baseline": {},
    "price_low": {"price": 1917},
    "price_high": {"price": 5000},
    "cost_up_both": {"w1": 1799, "w2": 1799},
    "catchability_up_both": {"e1": 6.91175e-7, "e2": 6.91175e-7},
    "cost_up_1": {"w1": 1799},
    "catchability_up_1": {"e1": 6.91175e-7},
    "efficient_1": {"e1": 1e-6},
    "efficient_1_cost_up_1": {"e1": 1e-6, "w1": 1799},
    "spawning_stock": {"r": 0.435, "K": 2_042_000, "e1": 8.98996e-7, "e2": 8.98996e-7},
    "low_capacity": {"r": 0.95, "K": 999_835, "e1": 8.54686e-7, "e2": 8.54686e-7},
}
ROOTS = {"baseline": "below-BMSY", "spawning_stock": "below-BMSY", "low_capacity": "above-BMSY"}
QUANTITIES = ("effort", "stock", "harvest", "profit")


def _stock(r: float, K: float) -> ProductionOperatingModel:
    idle = Fleet("managed", np.zeros(1), np.zeros(1))
    return ProductionOperatingModel(2009, np.array([K]), r, K, {"1": idle, "2": idle})


@cache
def _regimes(scenario: str, r: float | None = None) -> pd.Series:
    given = BASELINE | SCENARIOS[scenario]
    fleets = {
        name: {
            "cost_per_effort": given[f"w{name}"],
            "catchability": given[f"e{name}"],
            "current_effort": EFFORT / 2,
        }
        for name in "12"
    }
    study = load_study(
        {"fleets": fleets, "economics": {"price": given["price"]}, "game": {"type": "steady-state"}}
    )
    table = play(study, _stock(r or given["r"], given["K"]))["regimes"]
    return table.set_index(["regime", "player", "quantity"])["mean"]


def _ours(regimes: pd.Series, regime: str, player: str, quantity: str) -> float:
    new, _, old = regime.partition("_minus_")
    return float(regimes[new, player, quantity] - (regimes[old, player, quantity] if old else 0))


def _unit(table: int, quantity: str, printed: float) -> float:
    """The last printed digit."""
    if table >= 14:
        return 1
    if table == 9 and quantity != "profit":
        return 100 if printed % 1000 else 1000
    return {"stock": 1e4, "profit": 1e6}.get(quantity, 1e3)


def _judge(cell: dict, quantity: str, ours: float) -> tuple[Verdict, str]:
    printed, unit = cell[quantity], _unit(cell["table"], quantity, cell[quantity])

    def agrees(value: float, units: float = 0.5) -> bool:
        return abs(value - printed) <= max(units * unit, 5e-6 * abs(printed))

    if cell["regime"] == "current":
        return "calibrated", "Catchability was set to give the observed catch and effort."
    if agrees(ours):
        return "matches", ""
    if cell["regime"] == "msy":
        given = BASELINE | SCENARIOS[cell["scenario"]]
        unrounded = 4 * MSY / given["K"]
        if agrees(_ours(_regimes(cell["scenario"], unrounded), "msy", cell["player"], quantity)):
            if round(unrounded, 2) != round(given["r"], 2):
                return "differs", "The thesis uses the baseline's MSY, not this stock's."
            return "differs", "The thesis uses the unrounded growth rate in this column only."
    if agrees(ours, 0.6):
        return "differs", "The last printed digit is rounded the other way."
    return "differs", "Not explained."


def rows() -> list[Row]:
    """The thesis's calibrated catchabilities, and each figure of its Tables 4 to 15, beside ours."""
    compared = []
    for scenario, side in ROOTS.items():
        given = BASELINE | SCENARIOS[scenario]
        fleets = {name: {"current_catch": CATCH / 2, "current_effort": EFFORT / 2} for name in "12"}
        study = load_study({"fleets": fleets, "economics": {"price": 1, "calibration": side}})
        accounts = draw_accounts(study.pricing, _stock(given["r"], given["K"]), 1)
        assert accounts is not None
        e = float(accounts.fleets["1"].rate(1.0)[0])
        same = abs(e / given["e1"] - 1) < 5e-6
        verdict: Verdict = "matches" if same else "differs"
        quantity = f"{scenario}: catchability".replace("_", " ")
        compared.append(
            Row(PAPER, "Calibration", quantity, given["e1"], e, verdict, "" if same else "Not explained.")
        )
    for cell in pd.read_csv(Path(__file__).with_suffix(".csv"), dtype={"player": str}).to_dict("records"):
        who = "total" if cell["player"] == "total" else f"country {cell['player']}"
        for quantity in (name for name in QUANTITIES if pd.notna(cell[name])):
            ours = _ours(_regimes(cell["scenario"]), cell["regime"], cell["player"], quantity)
            label = f"{cell['scenario']}: {cell['regime']}, {who} {quantity}".replace("_", " ")
            compared.append(
                Row(
                    PAPER,
                    f"Table {cell['table']}",
                    label,
                    cell[quantity],
                    ours,
                    *_judge(cell, quantity, ours),
                )
            )
    return compared
