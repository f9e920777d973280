"""The plots and page of a standardisation, made from its tables alone."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from assess.notes import Note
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
            Note("plots.logbook_index_title", name=name),
            tables.plainly(logbook["standardised_index"].drop(columns="series")),
            folded=True,
        )
        summary = logbook["logbook_summary"].drop(columns="series")
        yield page.table(Note("plots.logbook_model", name=name), tables.plainly(summary), folded=True)


def _index(name: str, logbook: Tables) -> Plot:
    table = logbook["standardised_index"]
    rows = table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))
    figure, (top, bottom) = panels(2, columns=1, height=1.9, sharex=True, height_ratios=[3, 1])
    top.vlines(rows.index, rows["q2.5"], rows["q97.5"], color=BLUE, alpha=0.4, linewidth=3)
    top.plot(rows.index, rows["index"], "o-", color=BLUE, markersize=3, label=Note("plots.standardised"))
    top.plot(rows.index, rows["nominal"], "s--", color=ORANGE, markersize=3, label=Note("plots.nominal"))
    top.set(ylabel=Note("plots.index"), ylim=(0, None))
    top.legend()
    bottom.bar(rows.index, rows["records"], color=PALE)
    bottom.bar(rows.index, rows["zeros"], color=GREY)
    bottom.set_ylabel(Note("plots.records"))
    year_axis(bottom, 8)
    caption = Note("plots.logbook_index_caption")
    return Plot(f"index_{name}", Note("plots.logbook_index_title", name=name), caption, figure)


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
    caption = Note("plots.logbook_steps_caption")
    return Plot(f"steps_{name}", Note("plots.logbook_steps_title", name=name), caption, figure)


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
    top.set(ylabel=Note("plots.effect"), ylim=(0, None))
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
    side.set_xlabel(Note("plots.influence"))
    overall, trend = influence[["overall", "trend"]].iloc[0]
    caption = Note("plots.logbook_influence_caption", overall=overall, trend=trend)
    return Plot(
        f"influence_{name}_{term}",
        Note("plots.logbook_influence_title", name=name, term=term),
        caption,
        figure,
    )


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
    by_rank.set(xlabel=Note("plots.normal_quantile"), ylabel=Note("plots.quantile_residual"))
    fan(
        by_year,
        yearly.index.to_series(),
        yearly[[0.05, 0.5, 0.95]].set_axis(["q2.5", "q50", "q97.5"], axis=1),
    )
    for level in (0.05, 0.5, 0.95):
        by_year.axhline(ndtri(level), color=INK, linestyle="--", linewidth=0.8)
    year_axis(by_year)
    caption = Note("plots.logbook_residuals_caption")
    return Plot(f"residuals_{name}", Note("plots.logbook_residuals_title", name=name), caption, figure)
