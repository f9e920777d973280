"""The plots and page of a standardisation, made from its tables alone."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from assess.report import tables
from assess.report.render import page
from assess.report.render.style import BLUE, GREY, INK, ORANGE, PALE, Plot, fan, label, panels, year_axis

MOST_TERMS, MOST_LABELS = 8, 14
Tables = Mapping[str, pd.DataFrame]


def blocks(every_logbook: Tables) -> page.Blocks:
    """Each logbook's index, and what its terms did to it. There are none without `standardised_index`."""
    for name in dict.fromkeys(every_logbook.get("standardised_index", {"series": []})["series"]):
        logbook = {
            stem: x[x["series"] == name]
            for stem, x in every_logbook.items()
            if stem.startswith(("logbook_", "standardised_"))
        }
        yield from (_index(name, logbook), _steps(name, logbook))
        effects = logbook.get("logbook_effects", pd.DataFrame(columns=["term"]))
        yield from (_cdi(name, term, logbook) for term in list(dict.fromkeys(effects["term"]))[:MOST_TERMS])
        yield _residuals(name, logbook)
        yield page.table(
            f"The index {name}",
            tables.plainly(logbook["standardised_index"].drop(columns="series")),
            folded=True,
        )
        summary = logbook["logbook_summary"].drop(columns="series")
        yield page.table(f"The model of {name}", tables.plainly(summary), folded=True)


def _index(name: str, logbook: Tables) -> Plot:
    table = logbook["standardised_index"]
    rows = table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))
    figure, (top, bottom) = panels(2, columns=1, height=1.9, sharex=True, height_ratios=[3, 1])
    top.vlines(rows.index, rows["q2.5"], rows["q97.5"], color=BLUE, alpha=0.4, linewidth=3)
    top.plot(rows.index, rows["index"], "o-", color=BLUE, markersize=3, label="Standardised")
    top.plot(rows.index, rows["nominal"], "s--", color=ORANGE, markersize=3, label="Nominal")
    top.set(ylabel="Index", ylim=(0, None))
    top.legend()
    bottom.bar(rows.index, rows["records"], color=PALE)
    bottom.bar(rows.index, rows["zeros"], color=GREY)
    bottom.set_ylabel("Records")
    year_axis(bottom, 8)
    caption = (
        "The standardised index with its 95% intervals, and the nominal one, which is total catch over total "
        "effort. Each has a geometric mean of 1. Below are the records fitted; any dark part caught nothing."
    )
    return Plot(f"index_{name}", f"The index {name}", caption, figure)


def _steps(name: str, logbook: Tables) -> Plot | None:
    steps = list(logbook["logbook_steps"].groupby("term", sort=False))
    if len(steps) < 2:
        return None
    figure, each = panels(len(steps), height=1.7, sharey=True)
    for at, (axes, (term, rows)) in enumerate(zip(each, steps, strict=True)):
        if at:
            axes.plot(steps[at - 1][1]["year"], steps[at - 1][1]["index"], "--", color=GREY)
        axes.plot(rows["year"], rows["index"], color=BLUE)
        axes.set_title("+ " * (at > 0) + label(term, 30))
        year_axis(axes)
    caption = "The index as each term is added, beside the one before (dashed). These fits are at the mode."
    return Plot(f"steps_{name}", f"{name}: step by step", caption, figure)


def _cdi(name: str, term: str, logbook: Tables) -> Plot:
    effects, records, influence = (
        logbook[f"logbook_{x}"].loc[lambda rows: rows["term"] == term]
        for x in ("effects", "records", "influence")
    )
    figure, (top, spare, middle, side) = panels(
        4, height=2.0, width_ratios=[3, 1], height_ratios=[2, 3], sharex="col", sharey="row"
    )
    spare.remove()
    places = pd.Series(np.arange(len(effects)), effects["level"])
    top.vlines(places, effects["q2.5"], effects["q97.5"], color=BLUE, alpha=0.4)
    top.plot(places.to_numpy(), effects["q50"], "o", color=BLUE, markersize=3 if len(places) < 60 else 1.5)
    top.axhline(1, color=INK, linewidth=0.8)
    top.set(ylabel="Effect", ylim=(0, None))
    shares = records["records"] / records.groupby("year")["records"].transform("sum")
    room = min(300 / len(places), 150 / len(influence), 14)
    middle.scatter(
        places[records["level"]],
        records["year"],
        1.5 * room**2 * shares / shares.max(),
        BLUE,
        alpha=0.6,
        linewidths=0,
    )
    shown = places[:: -(-len(places) // MOST_LABELS)]
    middle.set_xticks(shown, [label(str(x), 14) for x in shown.index], rotation=45, ha="right")
    middle.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    side.plot(influence["influence"], influence["year"], "o-", color=ORANGE, markersize=3)
    side.axvline(1, color=INK, linewidth=0.8)
    side.set_xlabel("Influence")
    caption = (
        "Above is the term's effect on the catch rate, with 95% intervals. The bubbles are each year's "
        "records by level. An influence over 1 means that the term raised that year's nominal rate, which "
        f"the index takes out: {influence['overall'].iloc[0]:.0%} in the mean, with a trend of "
        f"{influence['trend'].iloc[0]:+.1%} a year."
    )
    return Plot(f"influence_{name}_{term}", f"{name}: the influence of {term}", caption, figure)


def _residuals(name: str, logbook: Tables) -> Plot:
    from scipy.special import ndtri

    table = logbook["logbook_residuals"]
    whole, yearly = (
        table[table["year"].isna()],
        table.dropna().pivot(index="year", columns="probability", values="residual"),
    )
    figure, (by_rank, by_year) = panels(2, height=2.2)
    by_rank.plot(ndtri(whole["probability"]), ndtri(whole["probability"]), color=GREY, linewidth=0.8)
    by_rank.plot(ndtri(whole["probability"]), whole["residual"], "o", color=INK, markersize=2)
    by_rank.set(xlabel="Normal quantile", ylabel="Quantile residual")
    fan(
        by_year,
        yearly.index.to_series(),
        yearly[[0.05, 0.5, 0.95]].set_axis(["q2.5", "q50", "q97.5"], axis=1),
    )
    for level in (0.05, 0.5, 0.95):
        by_year.axhline(ndtri(level), color=INK, linestyle="--", linewidth=0.8)
    year_axis(by_year)
    caption = (
        "If the family suits the records, their quantile residuals keep to the line on the left, and each "
        "year's median and 90% range keep to the dashed lines on the right."
    )
    return Plot(f"residuals_{name}", f"{name}: residuals", caption, figure)
