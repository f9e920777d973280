"""Result tables as text for people to read. The CSV files keep every digit."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from assess.labels import read_label
from assess.notes import Note, has_words
from assess.report import facts
from assess.report.words import amount, capital, number, percent, with_range, yes_or_no
from assess.results.results import Results
from assess.summaries import driven, flag_means

# The quantities that the terminal shows.
MAIN = {
    "r", "K", "shape", "unreported", "q_change", "unfished", "B_BMSY_next", "F_FMSY_next", "MSY", "BMSY",
    "FMSY", "B_BMSY", "F_FMSY", "B_next", "depletion", "replacement_yield",
}  # fmt: skip
COUNTS = {"year", "years", "age", "cell", "draws", "unsolved", "observations", "outside_95", "high_pareto_k"}
HEADINGS = {"q2.5": "2.5%", "q97.5": "97.5%", "r_hat": "R-hat"}
QUANTILES = ("q50", "q2.5", "q97.5")


def _cell(column: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return yes_or_no(value)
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


def _heading(column: str) -> str:
    if column == "q50":
        return Note("tables.median")
    return HEADINGS.get(column, column if "MSY" in column else column.replace("_", " "))


def title(stem: str) -> Note:
    """The caption of a saved table."""
    return Note(f"tables.title_{stem}")


def plainly(table: pd.DataFrame) -> pd.DataFrame:
    """Any result table as text, rounded to suit each column's name, and without its empty columns."""
    if "game" in table and table["game"].nunique() == 1 and table["game"].iloc[0] == "game":
        table = table.drop(columns="game")
    table, shown = flag_means({"": table})[""], {}  # results of earlier releases have no such marks
    for name in table.columns.drop("prices", errors="ignore"):
        cells = [_cell(str(name), value) for value in table[name]]
        if set(cells) - {"", "–"}:
            shown[_heading(str(name))] = cells
    return pd.DataFrame(shown)


def ranged(table: pd.DataFrame, columns: Iterable[str], *, short: bool = False) -> list[str]:
    """Each row's middle value over its two limits, from these three columns.

    With `short`, values have two significant figures and letters for millions and billions.
    """

    def write(value: float) -> str:
        if np.isinf(value):
            return Note("tables.open")
        return amount(value, short=True) if short else number(value)

    texts = [list(map(write, row)) for row in table[list(columns)].to_numpy(float)]
    return [
        mid if low == high and low in (mid, "–") else with_range(mid, low, high) for mid, low, high in texts
    ]


def headline(results: Results) -> pd.DataFrame:
    """The main quantities' posterior medians and intervals, beside any likelihood fit, for the terminal."""
    table = results.tables["summary"]
    stems = table["quantity"].map(lambda label: read_label(label)[0])
    main = stems.isin(MAIN)
    if (
        "reference_error" in results.summary.index
        and (results.summary.loc["reference_error", list(QUANTILES)] == 1).all()
    ):
        main &= stems != "unfished"  # which is then K again
    table = table[main] if main.sum() > 3 else table
    shown = {Note("tables.quantity"): table["quantity"], Note("tables.posterior"): ranged(table, QUANTILES)}
    if "profile" in results.tables and results.tables["profile"]["quantity"].isin(table["quantity"]).any():
        beside = table[["quantity"]].merge(results.tables["profile"], how="left")
        shown[Note("tables.likelihood")] = ranged(beside, ["estimate", "lower", "upper"])
    return pd.DataFrame(shown)


def estimates(results: Results) -> pd.DataFrame:
    """The report's table of estimates: each quantity's meaning, posterior, likelihood fit and prior."""
    table = results.tables["estimates"]
    meanings = (f"tables.meaning_{read_label(name)[0]}" for name in table["quantity"])
    shown = {
        capital(Note("tables.quantity")): table["quantity"],
        Note("tables.meaning"): [Note(code) if has_words(code) else "" for code in meanings],
        capital(Note("tables.posterior")): ranged(table, (f"posterior_{key}" for key in QUANTILES)),
        Note("tables.maximum_likelihood"): ranged(table, ["estimate", "lower", "upper"]),
        Note("tables.prior_median"): ranged(table, (f"prior_{key}" for key in QUANTILES)),
        Note("tables.pinned_down"): table["pinned_down"],
    }
    return pd.DataFrame({name: list(cells) for name, cells in shown.items() if set(cells) - {"–", ""}})


def currency(results: Results) -> str:
    """The study's currency, with a mark if prices are illustrative."""
    economics = results.study.economics
    return (
        Note("tables.illustrative_currency", currency=economics.currency)
        if economics.illustrative
        else economics.currency
    )


def decision(results: Results, stem: str = "decision", *, brief: bool = False) -> pd.DataFrame:
    """The decision table as text, with a row for each policy. With `brief` it has fewer columns."""
    table = results.tables[stem]
    chances = {
        Note("tables.under_BMSY", year=facts.year_name(results, int(table["year"].iloc[0]))): "p_below_BMSY",
        Note("tables.under_limit", limit=results.study.projection.limit): "p_below_limit",
    }
    if results.study.projection.target != "BMSY":
        chances[Note("tables.under_target")] = "p_below_target"
    chances[Note("tables.decline")] = "p_decline"
    if not brief:
        chances |= {Note("tables.green"): "p_green", Note("tables.shortfall"): "p_shortfall"}
    shown = {Note("tables.policy"): list(facts.policy_names(table))}
    shown |= {name: [percent(value) for value in table[column]] for name, column in chances.items()}
    if not brief:
        shown[Note("tables.rebuilt")] = [_cell("year", value) for value in table["rebuild_year"]]
        shown[Note("tables.mean_catch", unit=results.study.unit)] = ranged(
            table, (f"catch_{key}" for key in QUANTILES)
        )
    if "npv_q50" in table:
        # A median would hide the losses of a collapse.
        values = ranged(table, ("npv_mean", "npv_q2.5", "npv_q97.5"), short=True)
        shown[Note("tables.mean_npv", currency=currency(results))] = values
        if (few := driven(table, "npv_")).any():
            shown[Note("tables.driven")] = list(map(yes_or_no, few))
    return pd.DataFrame(shown)


def kobe_matrix(results: Results, column: str, most: int = 12) -> pd.DataFrame:
    """One chance of the Kobe II matrix in percent, with policies down and at most `most` years across."""
    table = results.tables["kobe_matrix"]
    years = table["year"].unique()
    years = years[::-1][:: -(-len(years) // most)][::-1]
    table = table.assign(policy=facts.policy_names(table))
    wide = table.pivot_table(index="policy", columns="year", values=column, sort=False)[years]
    return (
        wide.map(percent)
        .rename(columns=str)
        .rename_axis(index=Note("tables.policy"), columns=None)
        .reset_index()
    )


def priors(results: Results) -> pd.DataFrame:
    """The table of the priors in force, which says whether each is a default or the study's own."""
    rows = [
        (name, prior["prior"], Note("tables.default") if prior["default"] else Note("tables.the_study"))
        for name, prior in results.record["priors"].items()
    ]
    return pd.DataFrame(
        rows, columns=[capital(Note("tables.quantity")), Note("plots.prior"), Note("tables.from")]
    )


def alternatives(results: Results) -> pd.DataFrame:
    """Each fit's headline figures, side by side."""
    summaries = {"main": results.summary} | {
        name: other.summary for name, other in results.alternatives.items()
    }
    if "ensemble_summary" in results.tables:
        summaries[Note("tables.ensemble")] = results.tables["ensemble_summary"].set_index("quantity")
    names = [
        name for name in ("r", "K", "MSY", "B_BMSY", "F_FMSY", "depletion") if name in results.summary.index
    ]
    names = names or list(results.summary.index[:4])
    rows = [[name, *ranged(summary.reindex(names), QUANTILES)] for name, summary in summaries.items()]
    return pd.DataFrame(rows, columns=[Note("tables.fit"), *names])
