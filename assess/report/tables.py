"""Result tables as text for people to read. The CSV files keep every digit."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from assess.labels import read_label
from assess.report import facts
from assess.report.words import amount, as_given, number, percent
from assess.results.results import Results
from assess.summaries import driven, flag_means

KINDS = ("deterministic", "stochastic", "seasonless")  # of reference points in continuous time
MEANINGS = {
    "r": "intrinsic growth rate, a year",
    "K": "unfished biomass of the fitted curve",
    "MSY_ratio": "MSY over the mean of the ten largest catches",
    "q": "catchability",
    "sigma": "index error (log sd)",
    "process_sigma": "process error (log sd)",
    "initial_depletion": "B/K in the first year",
    "shape": "shape of the production curve",
    "unreported": "yearly unreported catch",
    "q_change": "catchability after a change, over that before",
    "reference_error": "true BMSY over the fitted curve's",
    "unfished": "unfished biomass: K times reference_error",
    "F_sigma": "yearly step in F (log sd)",
    "catch_sigma": "catch error (log sd)",
    "effort_sigma": "effort error (log sd)",
    "effort_q": "F of a unit of effort",
    "index_ratio": "sigma over process_sigma",
    "catch_ratio": "catch_sigma over F_sigma",
    "phi": "seasonal factor of F",
    "B_BMSY_next": "B/BMSY as the year after starts",
    "F_FMSY_next": "F/FMSY then, averaged over the seasons",
    "MSY": "maximum sustainable yield",
    "BMSY": "biomass that gives MSY",
    "FMSY": "fishing rate that gives MSY",
    **{f"{name}_{kind}": f"{name}, {kind}" for name in ("MSY", "BMSY", "FMSY") for kind in KINDS},
    "B_BMSY": "B/BMSY, last catch year",
    "F_FMSY": "F/FMSY, last catch year",
    "B_next": "biomass in the year after",
    "depletion": "B_next over unfished biomass",
    "replacement_yield": "managed catch that holds B_next steady",
}
AGE_MEANINGS = {
    "M": "natural mortality, a year",
    "F": "a fleet's F, last catch year",
    "F_last": "F in the last catch year",
    "steepness": "share of R0 at 20% of SSB0",
    "R0": "unfished recruits",
    "SSB0": "unfished spawning biomass",
    "alpha": "stock-recruit parameter",
    "beta": "stock-recruit parameter",
    "sigma_R": "recruitment error (log sd)",
    "rho_R": "correlation of recruitment from year to year",
    "sigma_survival": "survival error (log sd)",
    "sigma_F": "yearly step in F (log sd)",
    "rho_F": "correlation of those steps across ages",
    "sigma_catch": "catch error (log sd)",
    "rho_catch": "correlation of catch errors across ages",
    "rho_survey": "correlation of a survey's errors across ages",
    "F0.1": "F0.1 on yield per recruit",
    "F0.1_yield": "F0.1 on long-run yield",
    "FSB25": "F that leaves 25% of SSB0",
    "FSB40": "F that leaves 40% of SSB0",
}
COUNTS = {"year", "years", "age", "cell", "draws", "unsolved", "observations", "outside_95", "high_pareto_k"}
HEADINGS = {"q2.5": "2.5%", "q50": "median", "q97.5": "97.5%", "r_hat": "R-hat"}
QUANTILES = ("q50", "q2.5", "q97.5")


def _cell(column: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return "" if value is None else str(value)
    if np.isnan(value):
        return "–"
    if column.startswith(("p_", "chance", "probability")):
        return percent(float(value))
    if column == "r_hat":
        return f"{value:.3f}"
    if column.startswith(("elpd", "aic")):
        return f"{value:.1f}".replace("-", "−")
    whole = column in COUNTS or column.endswith("_year") or isinstance(value, int | np.integer)
    return f"{value:.0f}" if whole and float(value).is_integer() else number(float(value))


def plainly(table: pd.DataFrame) -> pd.DataFrame:
    """Any result table as text, rounded to suit each column's name, and without its empty columns."""
    if "game" in table and table["game"].nunique() == 1 and table["game"].iloc[0] == "game":
        table = table.drop(columns="game")
    table, shown = flag_means({"": table})[""], {}  # results of earlier releases have no such marks
    for name in table.columns.drop("prices", errors="ignore"):
        cells = [_cell(str(name), value) for value in table[name]]
        if set(cells) - {"", "–"}:
            shown[HEADINGS.get(name, name if "MSY" in str(name) else str(name).replace("_", " "))] = cells
    return pd.DataFrame(shown)


def ranged(table: pd.DataFrame, columns: Iterable[str], *, short: bool = False) -> list[str]:
    """Each row's middle value and two limits, from these three columns, as in "12.3 (4.56 to 78.9)".

    With `short`, values have two significant figures and words such as million.
    """
    write = amount if short else number
    texts = [
        ["open" if np.isinf(x) else write(x) for x in row] for row in table[list(columns)].to_numpy(float)
    ]
    return [
        mid if low == high and (mid == low or low == "–") else f"{mid} ({low} to {high})"
        for mid, low, high in texts
    ]


def headline(results: Results) -> pd.DataFrame:
    """The main quantities' posterior medians and intervals, beside any likelihood fit, for the terminal."""
    table = results.tables["summary"]
    stems = table["quantity"].map(lambda label: read_label(label)[0])
    minor = {"q", "sigma", "phi", "initial_depletion", "reference_error"}
    main = stems.isin(set(MEANINGS) - minor) & ~stems.str.endswith(("_sigma", "_ratio", "_q", *KINDS))
    if (
        "reference_error" in results.summary.index
        and (results.summary.loc["reference_error", list(QUANTILES)] == 1).all()
    ):
        main &= stems != "unfished"  # which is then K again
    table = table[main] if main.sum() > 3 else table
    shown = pd.DataFrame({"quantity": table["quantity"], "posterior median (95%)": ranged(table, QUANTILES)})
    if "profile" in results.tables and results.tables["profile"]["quantity"].isin(table["quantity"]).any():
        beside = table[["quantity"]].merge(results.tables["profile"], how="left")
        shown["likelihood (95% profile)"] = ranged(beside, ["estimate", "lower", "upper"])
    return shown


def estimates(results: Results) -> pd.DataFrame:
    """The report's table of estimates: each quantity's meaning, posterior, likelihood fit and prior."""
    table = results.tables["estimates"]
    shown = {
        "Quantity": table["quantity"],
        "Meaning": [(MEANINGS | AGE_MEANINGS).get(read_label(name)[0], "") for name in table["quantity"]],
        "Posterior median (95%)": ranged(table, (f"posterior_{key}" for key in QUANTILES)),
        "Maximum likelihood (95% profile)": ranged(table, ["estimate", "lower", "upper"]),
        "Prior median (95%)": ranged(table, (f"prior_{key}" for key in QUANTILES)),
        "Pinned down by the data?": table["pinned_down"],
    }
    return pd.DataFrame({name: list(cells) for name, cells in shown.items() if set(cells) - {"–", ""}})


def money_heading(results: Results, name: str) -> str:
    """The heading of a column of money, with its currency and a mark if prices are illustrative."""
    economics = results.study.economics
    return f"{name}, {economics.currency}{', illustrative' * economics.illustrative}"


def decision(results: Results, stem: str = "decision", *, brief: bool = False) -> pd.DataFrame:
    """The decision table as text, with a row for each policy. With `brief` it has fewer columns."""
    table = results.tables[stem]
    year, limit = int(table["year"].iloc[0]), results.study.projection.limit
    chances = {
        f"Under BMSY, {'' if facts.has_history(results) else 'year '}{year}": "p_below_BMSY",
        f"Under {as_given(limit)} of unfished": "p_below_limit",
    }
    if results.study.projection.target != "BMSY":
        chances["Under the target"] = "p_below_target"
    chances["Decline"] = "p_decline"
    if not brief:
        chances |= {"Green quadrant": "p_green", "Catch cut short": "p_shortfall"}
    shown = {"Policy": list(facts.policy_names(table))}
    shown |= {name: [percent(value) for value in table[column]] for name, column in chances.items()}
    if not brief:
        shown["Even odds of BMSY from"] = [_cell("year", value) for value in table["rebuild_year"]]
        shown[f"Mean yearly catch, {results.study.unit}"] = ranged(
            table, (f"catch_{key}" for key in QUANTILES)
        )
    if "npv_q50" in table:
        # A median would hide the losses of a collapse.
        values = ranged(table, ("npv_mean", "npv_q2.5", "npv_q97.5"), short=True)
        shown[money_heading(results, "Mean NPV")] = [
            text.replace(" million", "m").replace(" billion", "bn") for text in values
        ]
        if (few := driven(table, "npv_")).any():
            shown["A few draws drive the mean"] = ["yes" if flag else "no" for flag in few]
    return pd.DataFrame(shown)


def kobe_matrix(results: Results, column: str, most: int = 12) -> pd.DataFrame:
    """One chance of the Kobe II matrix in percent, with policies down and at most `most` years across."""
    table = results.tables["kobe_matrix"]
    years = table["year"].unique()
    years = years[::-1][:: -(-len(years) // most)][::-1]
    table = table.assign(Policy=facts.policy_names(table))
    wide = table.pivot_table(index="Policy", columns="year", values=column, sort=False)[years]
    return wide.map(percent).rename(columns=str).rename_axis(columns=None).reset_index()


def priors(results: Results) -> pd.DataFrame:
    """The table of the priors in force, which says whether each is a default or the study's own."""
    rows = [
        (name, p["prior"], "default" if p["default"] else "the study")
        for name, p in results.record["priors"].items()
    ]
    return pd.DataFrame(rows, columns=["Quantity", "Prior", "From"])


def alternatives(results: Results) -> pd.DataFrame:
    """Each fit's headline figures, side by side."""
    summaries = {"main": results.summary} | {
        name: other.summary for name, other in results.alternatives.items()
    }
    if "ensemble_summary" in results.tables:
        summaries["(ensemble)"] = results.tables["ensemble_summary"].set_index("quantity")
    names = [
        name for name in ("r", "K", "MSY", "B_BMSY", "F_FMSY", "depletion") if name in results.summary.index
    ]
    names = names or list(results.summary.index[:4])
    rows = [[name, *ranged(summary.reindex(names), QUANTILES)] for name, summary in summaries.items()]
    return pd.DataFrame(rows, columns=["Fit", *names])
