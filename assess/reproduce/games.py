"""The games of the geelbek and hake papers, on their printed parameters with nothing uncertain."""

from collections.abc import Iterator

import numpy as np

from assess.games.normal_form import equilibria
from assess.reproduce.age import GEELBEK, HAKE, UNEXPLAINED, geelbek_model, hake_model
from assess.reproduce.playing import play
from assess.reproduce.row import Row, Verdict, rounds_to
from assess.stock.future import CALM
from assess.stock.operating import Fishing
from assess.study.load import alternatives, as_written, changed, load_study
from assess.study.schema import Study
from assess.workflow.examples import bundled

# The paper's columns, as cells of the bundled games.
OUTCOMES = {"neither cooperates": 1, "both cooperate": 4, "only the Cape": 3, "only KwaZulu-Natal": 2}
# Table 3 by row, game and measure: the figure in each column, for the total, the Cape and KwaZulu-Natal.
TABLE_3 = {
    (1, "size_70", "sustainable yield (t)"): ("316 587 582 315", "302 539 537 301", "14 47 46 14"),
    (2, "size_70", "revenue (R million)"): ("22.7 31.4 31.6 22.5", "21.5 28.4 28.6 21.3", "1.2 3.0 3.0 1.2"),
    (3, "size_5", "yearly catch (t)"): ("186 156 157 185", "178 146 147 178", "8 10 10 7"),
    (4, "size_5", "revenue (R million)"): ("7.2 6.0 6.0 7.2", "6.8 5.5 5.5 6.8", "0.4 0.5 0.5 0.4"),
    (4, "size_70", "SSB (% of unfished)"): ("1.9 6.7 6.6 16.6",),
    (5, "effort_5", "revenue (R million)"): ("7.2 6.2 6.0 7.2", "6.8 5.6 5.3 7.0", "0.3 0.6 0.7 0.2"),
    (5, "effort_70", "SSB (% of unfished)"): ("1.9 10.1 13.9 2.8",),
    (6, "combined_5", "revenue (R million)"): ("7.2 4.4 4.7 7.2", "6.8 3.9 3.9 7.0", "0.3 0.5 0.8 0.2"),
    (6, "combined_70", "SSB (% of unfished)"): ("1.9 24.7 20.5 2.8",),
}
TABLE_4 = {0.05: "2.949", 0.1: "2.741", 0.15: "2.442"}
MISPRINTS = {
    (4, "16.6"): "A misprint: this column's yields equal non-cooperation's, so it should be about 1.9.",
    (5, "10.1"): "A misprint: two cuts in effort cannot leave less than one. The 16.6 may belong here.",
}
START = 0.00846  # of unfished SSB; calibrated to the five-year catch with no cooperation

# Figure 11 in R million, trawl by row and longline by column, cooperating second.
FIGURE_11 = np.array([[[1258, 1059], [1333, 755]], [[1827, 1302], [1938, 934]]], dtype=float)
DERIVED = (1302, 1938, 934)  # these follow from the totals and differences that the paper states
CPUE = {(0.3, 0.1): 2.56, (0.3, 0.05): 3.13, (0.25, 0.1): 4.06, (0.25, 0.05): 4.81}  # after 30 years, by F
CATCHABILITY = 0.0141  # for a kilotonne
DEPLETION = 0.194  # the paper's B/K in 1996
CHOSEN = "The cost rule, the ages and the longline's selectivity were chosen with these figures in view."
AGES_UNKNOWN = "Unexplained. It rests on the ages and the longline's selectivity, which the paper leaves out."
TWO_RULES = "The paper's Methods give a constant cost a kilogram, but its Results use one that rises with F."


def _geelbek() -> Iterator[Row]:
    players = ("total", "cape", "kwazulu_natal")
    study = load_study(bundled() / "models/geelbek.toml")
    shorter = as_written(study)["games"]["size_70"] | {"years": 69}
    tables = play(changed(study, {"games": {"size_69": shorter}}), geelbek_model(START))
    payoffs = tables["payoffs"].set_index(["game", "cell", "player"])
    for (number, game, measure), lines in TABLE_3.items():
        for player, line in zip(players, lines, strict=False):
            for (outcome, cell), printed in zip(OUTCOMES.items(), line.split(), strict=True):
                payoff = payoffs.loc[game, cell, player]
                earlier = payoffs.loc["size_69", cell, player]["yearly_catch"]
                ours = {
                    "sustainable": 70 * payoff["yearly_catch"] - 69 * earlier,  # the last year's
                    "revenue": payoff["revenue"] / 1e6,
                    "yearly": payoff["yearly_catch"],
                    "SSB": 100 * payoff["depletion"],
                }[measure.split()[0]]
                unchanged = cell == 1 or (cell == 2 and game.startswith("size"))
                verdict: tuple[Verdict, str] = ("differs", MISPRINTS.get((number, printed), UNEXPLAINED))
                if game.endswith("_5") and unchanged:
                    verdict = (
                        "calibrated",
                        "The starting stock and the regions' shares were set from this case.",
                    )
                elif rounds_to(ours, printed):
                    verdict = ("matches", "")
                quantity = f"Row {number}, {outcome}: {player.replace('_', ' ')} {measure}"
                yield Row(GEELBEK, "Table 3", quantity, float(printed), ours, *verdict)
    gains = tables["present_values"].set_index(
        ["game", "outcome", "player", "quantity", "years", "discount_rate"]
    )
    for rate, printed in TABLE_4.items():
        ours = -gains["mean"]["combined_5", "gain", "total", "revenue", 5, rate] / 1e6
        verdict = ("matches", "") if rounds_to(ours, printed) else ("differs", UNEXPLAINED)
        yield Row(GEELBEK, "Table 4", f"Extra rent at {rate:.0%} (R million)", float(printed), ours, *verdict)


def _hake() -> Iterator[Row]:
    cells = [f"trawl F {trawl}, longline F {line}" for trawl in ("0.30", "0.25") for line in ("0.10", "0.05")]
    outcome = "trawl F 0.25, longline F 0.10"
    listed = "; ".join(
        cell for cell, stable in zip(cells, equilibria(FIGURE_11, 2).flat, strict=True) if stable
    )
    same: Verdict = "matches" if listed == outcome else "differs"
    yield Row(HAKE, "Figure 11", "Equilibria of the printed matrix", outcome, listed, same)
    rising = changed(load_study(bundled() / "models/hake-west-coast.toml"), {"games": {}})
    rules: dict[str, tuple[Study, Verdict, str]] = {
        "rising cost": (rising, "calibrated", CHOSEN),
        "constant cost": (alternatives(rising)["constant_cost"], "differs", TWO_RULES),
    }
    stock = hake_model(DEPLETION)
    for rule, (study, verdict, reason) in rules.items():
        tables = play(study, stock)
        payoffs, shares = tables["payoffs"], tables["allocation"]
        best = round(100 * shares["share"][shares["mean"].idxmax()])
        quantity = f"{rule.capitalize()}: the longline's best share of the catch (%)"
        yield Row(HAKE, "Figure 10", quantity, 50.0, float(best), verdict, reason)
        for at, player in enumerate(("trawl", "longline")):
            values = payoffs[payoffs["player"] == player]["mean"] / 1e6
            for cell, printed, ours in zip(cells, FIGURE_11[..., at].flat, values, strict=True):
                quantity = f"{rule.capitalize()}, {cell}: {player} (R million)"
                yield Row(
                    HAKE, "Figure 11", quantity, float(printed), ours, verdict, reason, printed in DERIVED
                )
    exposed = stock.fishery.gears["trawl"].selectivity * stock.stock.schedule.stock_weight
    for (trawl, line), printed in CPUE.items():
        state, fishing = stock.start(), {"trawl": Fishing(rate=trawl), "longline": Fishing(rate=line)}
        for _ in range(30):
            state = stock.step(state, fishing, CALM)[0]
        quantity = f"CPUE after 30 years, trawl F {trawl:.2f}, longline F {line:.2f}"
        ours = CATCHABILITY * float((state.numbers * exposed).sum())
        yield Row(HAKE, "Figure 11", quantity, printed, ours, "differs", AGES_UNKNOWN)


def rows() -> list[Row]:
    """The geelbek paper's Tables 3 and 4 and the hake paper's Figures 10 and 11, beside ours."""
    return [*_geelbek(), *_hake()]
