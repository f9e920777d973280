"""Plots of the fit and its checks."""

from collections.abc import Iterator
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess.diagnostics.learning import LITTLE_LEARNT, SENSITIVE
from assess.labels import read_label
from assess.notes import Note
from assess.report import facts
from assess.report.render.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    ORANGE,
    PALE,
    RED,
    SKY,
    Plot,
    fan,
    label,
    panels,
    year_axis,
)
from assess.report.words import paragraph
from assess.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 18


def _by_series(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """With a blank row for each year between observations, so that gaps are drawn as gaps."""
    for name, rows in list(results.tables["residuals"].groupby("series", sort=False))[:MOST_PANELS]:
        if "time" in rows:  # a year may have several values
            yield label(name, 40), rows.set_index("time")
            continue
        years = range(rows["year"].min(), rows["year"].max() + 1)
        yield label(name, 40), rows.drop_duplicates("year").set_index("year").reindex(years)


def index_fits(results: Results) -> Plot | None:
    """Plot each index against its fit, beside its residuals. Returns None if there is no index."""
    if "residuals" not in results.tables:
        return None
    series = list(_by_series(results))
    figure, each = panels(2 * len(series), height=2.2 if len(series) < 3 else 1.7)
    scales = results.tables["index_fit"].set_index("series").get("scale", pd.Series())  # old results lack it
    for fit, residuals, (name, rows) in zip(each[::2], each[1::2], series, strict=True):
        logged = scales.get(rows["series"].iloc[0], "log") == "log"
        fit.vlines(rows.index, rows["predictive_q2.5"], rows["predictive_q97.5"], color=PALE, linewidth=3)
        fit.vlines(rows.index, rows["fitted_q2.5"], rows["fitted_q97.5"], color=SKY, linewidth=3)
        fit.plot(rows.index, rows["fitted_q50"], "-_", color=BLUE, markersize=3)
        fit.plot(rows.index, rows["observed"], "o", color=INK, markersize=3)
        fit.set(
            title=name,
            ylabel=Note("plots.index") if logged else Note("plots.observed"),
            ylim=(0, None) if logged else None,
        )
        residuals.vlines(rows.index, 0, rows["residual"], color=GREY)
        residuals.plot(rows.index, rows["residual"], "o", color=INK, markersize=3)
        residuals.axhline(0, color=INK, linewidth=0.8)
        residuals.set_ylabel(Note("plots.log_residual") if logged else Note("plots.residual"))
        year_axis(fit)
        year_axis(residuals)
    caption = Note("plots.fit_caption")
    return Plot("fit", Note("plots.fit_title"), caption, figure)


def predictive(results: Results) -> Plot | None:
    """Plot where the index values fall in their posterior and prior predictions.

    Returns None if there is no index.
    """
    table = results.tables.get("residuals")
    if table is None:
        return None
    before = "prior_predictive_q50" in table and table["prior_predictive_q50"].notna().all()
    figure, each = panels(1 + before, height=2.3)
    each[0].plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    each[0].step(np.sort(table["pit"]), np.arange(1, len(table) + 1) / len(table), where="post", color=BLUE)
    each[0].set(
        title=Note("plots.posterior_predictive"),
        xlabel=Note("plots.quantile_prediction"),
        ylabel=Note("plots.share_values_below"),
    )
    caption = Note("plots.predictive_caption")
    if before:
        axes, place = each[1], np.arange(1, len(table) + 1)
        with np.errstate(all="ignore"):
            limits = {
                key: np.log10(table[f"prior_predictive_{key}"]).clip(-30, 30)
                for key in ("q2.5", "q50", "q97.5")
            }
        fan(axes, place, pd.DataFrame(limits), ORANGE)
        axes.plot(place, np.log10(table["observed"]), ".", color=INK, markersize=3)
        axes.set(
            title=Note("plots.prior_predictive"),
            xlabel=Note("plots.observation"),
            ylabel=Note("plots.log10_index"),
        )
        caption = paragraph([caption, Note("plots.prior_predictive_caption")])
    return Plot("predictive", Note("plots.predictive_title"), caption, figure)


def _profile_bar(axes: "Axes", row: pd.Series, low: float, high: float, level: float) -> None:
    ends = np.clip([row["lower"], row["upper"]], low, high)
    axes.plot(ends, [level] * 2, color=RED, linewidth=2, label=Note("plots.profile"))
    for end, value, arrow in zip(ends, (row["lower"], row["upper"]), "<>", strict=True):
        if end != value:
            axes.plot(
                end,
                level,
                arrow,
                color=RED,
                markerfacecolor="white" if np.isinf(value) else RED,
                clip_on=False,
            )
    if low <= row["estimate"] <= high:
        axes.plot(row["estimate"], level, "D", color=RED, markersize=5, clip_on=False)


def estimates(results: Results) -> Plot | None:
    """Plot the quantities' posteriors, priors and profile intervals. Returns None if nothing is uncertain."""
    if "estimates" not in results.tables:
        return None
    table = results.tables["estimates"]
    table = table[~table["quantity"].isin(["BMSY", "FMSY"])] if len(table) > 4 else table
    if len(table) > MOST_PANELS:
        table = table[[read_label(label)[0] not in ("q", "sigma") for label in table["quantity"]]].head(
            MOST_PANELS
        )
    figure, each = panels(len(table), 3, 1.35)
    for axes, (_, row) in zip(each, table.iterrows(), strict=True):
        curves = results.tables["densities"][results.tables["densities"]["quantity"] == row["quantity"]]
        values, top = curves["value"].to_numpy(), curves["posterior"].max()
        low, high = 1.5 * values[0] - 0.5 * values[1], 1.5 * values[-1] - 0.5 * values[-2]
        axes.fill_between(values, curves["posterior"], color=SKY, linewidth=0, label=Note("plots.posterior"))
        if curves["prior"].notna().all():
            axes.plot(values, curves["prior"], "--", color=INK, linewidth=1, label=Note("plots.prior"))
        if not np.isnan(row["estimate"]):
            _profile_bar(axes, row, low, high, -0.13 * top)
        loose = " *" * (row["pinned"] == "no")
        axes.set(
            xlabel=label(row["quantity"], 26) + loose,
            yticks=[],
            xlim=(low, high),
            ylim=(-0.26 * top, 1.3 * top),
        )
        axes.locator_params(axis="x", nbins=3)
        axes.spines["left"].set_visible(False)
    entries = {
        name: mark for axes in each for mark, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="upper center", ncols=3)
    figure.set_layout_engine("tight", rect=(0, 0, 1, 1 - 0.3 / figure.get_figheight()))
    caption = Note("plots.estimates_caption")
    if "profile" in results.tables:
        caption = paragraph([caption, Note("plots.profiles_caption")])
    return Plot("estimates", Note("plots.estimates_title"), caption, figure)


def learning(results: Results) -> Plot | None:
    """Plot how far the data narrowed each prior, and how sensitive the results are to each.

    Returns None if no sensitivity was computed.
    """
    table, powered = results.tables.get("estimates"), results.tables.get("sensitivity")
    if table is None or powered is None:
        return None
    table = table[table["quantity"].isin([*results.record["priors"], *powered["quantity"]])].dropna(
        subset="contraction"
    )
    table = table.head(MOST_PANELS)
    wide = powered.pivot_table(index="powered", columns="quantity", values="sensitivity", sort=False)
    wide = wide[wide.max(axis=1).rank(ascending=False) <= MOST_PANELS]
    figure, (left, right) = panels(2, height=1.0 + 0.2 * max(len(table), len(wide)))
    left.barh([label(name, 22) for name in table["quantity"]], table["contraction"].clip(-0.5), color=SKY)
    left.axvline(LITTLE_LEARNT, color=INK, linestyle="--", linewidth=0.8)
    left.set(xlabel=Note("plots.contraction"), xlim=(None, 1))
    for name, marker in zip(wide, cycle("os^Dvx"), strict=False):
        right.plot(
            wide[name], [label(part, 22) for part in wide.index], marker, markersize=4, label=label(name, 14)
        )
    right.axvline(SENSITIVE, color=INK, linestyle="--", linewidth=0.8)
    right.set(xlabel=Note("plots.sensitivity"), xlim=(0, None))
    right.legend(loc="lower center", bbox_to_anchor=(0.4, 1), ncols=3, handletextpad=0, columnspacing=0.4)
    left.invert_yaxis()
    right.invert_yaxis()
    caption = Note("plots.learning_caption")
    return Plot("learning", Note("plots.learning_title"), caption, figure)


def chains(results: Results) -> Plot | None:
    """Plot the chains of the two quantities with the highest R-hat. Returns None if none has an R-hat."""
    worst = results.tables["summary"].dropna(subset="r_hat").nlargest(2, "r_hat")
    if worst.empty:
        return None
    draws = facts.draws(results)
    figure, each = panels(len(worst), height=1.9)
    for axes, row in zip(each, worst.itertuples(), strict=True):
        values = draws[row.quantity][:8]
        step = max(1, values.shape[1] // 250)
        axes.plot(np.arange(values.shape[1])[::step], values[:, ::step].T, linewidth=0.5, alpha=0.8)
        axes.set(
            title=Note("plots.r_hat", r_hat=row.r_hat),
            xlabel=Note("plots.draw"),
            ylabel=label(row.quantity, 22),
        )
    caption = Note("plots.chains_caption")
    return Plot("chains", Note("plots.chains_title"), caption, figure)


def retrospective(results: Results) -> Plot | None:
    """Plot each refit to fewer years against the full fit. Returns None if there are no such refits."""
    if "retrospective" not in results.tables:
        return None
    table, rho = results.tables["retrospective"], results.tables["mohns_rho"]
    figure, each = panels(len(rho), 3 if len(rho) == 3 else 2, 2.2)
    for axes, row in zip(each, rho.itertuples(), strict=True):
        full = facts.path(results, row.quantity)
        full = full[full["year"] >= table["last_year"].min() - 20]
        fan(axes, full["year"], full, GREY, linewidth=2.5)
        peeled = table[(table["quantity"] == row.quantity) & (table["year"] >= full["year"].min())]
        for _, peel in peeled.groupby("last_year"):
            axes.plot(peel["year"], peel["q50"], "-o", markevery=[-1], markersize=4, linewidth=1)
        axes.set(title=Note("plots.mohn_rho", rho=row.rho), ylabel=row.quantity, ylim=(0, None))
        year_axis(axes, 3)
    caption = Note("plots.retrospective_caption")
    return Plot("retrospective", Note("plots.retrospective_title"), caption, figure)


def hindcast(results: Results) -> Plot | None:
    """Plot each index beside its predictions from a year earlier. Returns None if there are no hindcasts."""
    if "hindcast" not in results.tables:
        return None
    table, seen, mase = (results.tables[stem] for stem in ("hindcast", "residuals", "mase"))
    figure, each = panels(min(len(mase), MOST_PANELS), height=2.0)
    for axes, row in zip(each, mase.itertuples(), strict=False):
        predictions = table[table["series"] == row.series]
        recent = seen[(seen["series"] == row.series) & (seen["year"] >= predictions["year"].min() - 8)]
        axes.plot(recent["year"], recent["observed"], "o", color=INK, markersize=4)
        axes.plot(predictions["year"], predictions["predicted"], "x", color=RED)
        axes.set(title=f"{label(row.series, 26)}: MASE {row.mase:.2f}", ylabel=Note("plots.index"))
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        year_axis(axes)
    caption = Note("plots.hindcast_caption")
    return Plot("hindcast", Note("plots.hindcast_title"), caption, figure)


def dropped_index(results: Results) -> Plot | None:
    """Plot status and MSY without each index in turn. Returns None if there are no such refits."""
    if "dropped_index" not in results.tables:
        return None
    groups = list(results.tables["dropped_index"].groupby("quantity", sort=False))
    figure, each = panels(len(groups), 3, 0.9 + 0.22 * len(groups[0][1]), sharey=True)
    for axes, (name, rows) in zip(each, groups, strict=True):
        full, places = results.summary.loc[name], np.arange(len(rows))
        axes.axvspan(full["q2.5"], full["q97.5"], color=PALE)
        axes.axvline(full["q50"], color=GREY)
        axes.hlines(places, rows["q2.5"], rows["q97.5"], color=BLUE)
        axes.plot(rows["q50"], places, "o", color=BLUE, markersize=4)
        axes.set(
            xlabel=name,
            yticks=places,
            yticklabels=[Note("plots.without", index=label(x, 18)) for x in rows["without"]],
        )
        axes.locator_params(axis="x", nbins=3)
    caption = Note("plots.dropped_caption")
    return Plot("dropped", Note("plots.dropped_title"), caption, figure)


def alternatives(results: Results) -> Plot | None:
    """Plot biomass and B/BMSY under the study and its alternatives.

    Returns None unless at least two of them have a history.
    """
    fits = {name: r for name, r in ({"main": results} | results.alternatives).items() if facts.has_history(r)}
    if len(fits) < 2:
        return None
    figure, (size, status) = panels(2, height=2.4)
    for (name, fit), colour, dash in zip(fits.items(), COLOURS, cycle(DASHES), strict=False):
        for axes, table in ((size, facts.biomass(fit)), (status, facts.path(fit, "B_BMSY"))):
            fan(axes, table["year"], table, colour, linestyle=dash, label=label(name, 24))
    size.set(ylabel=facts.biomass_label(results), ylim=(0, None))
    status.set(ylabel="B / BMSY", ylim=(0, None))
    year_axis(size)
    year_axis(status)
    status.legend()
    return Plot("alternatives", Note("plots.alternatives_title"), Note("plots.alternatives_caption"), figure)


def one_step_ahead(results: Results) -> Plot | None:
    """Plot each series' one-step-ahead residuals by time, and against normal quantiles."""
    from scipy.special import ndtri

    if (table := results.tables.get("osa_residuals")) is None or table.empty:
        return None
    series = list(table.groupby("series", sort=False))[:MOST_PANELS]
    figure, each = panels(2 * len(series), height=1.8)
    for by_time, by_rank, (name, rows) in zip(each[::2], each[1::2], series, strict=True):
        by_time.vlines(rows["time"], 0, rows["residual"], color=GREY, linewidth=0.8)
        by_time.plot(rows["time"], rows["residual"], "o", color=INK, markersize=2.5)
        by_time.axhline(0, color=INK, linewidth=0.8)
        by_time.set(title=label(name, 40), ylabel=Note("plots.residual"))
        year_axis(by_time)
        normal = ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        by_rank.plot(normal, normal, color=GREY, linewidth=0.8)
        by_rank.plot(normal, np.sort(rows["residual"]), "o", color=INK, markersize=2.5)
        by_rank.set_xlabel(Note("plots.normal_quantile"))
    caption = Note("plots.one_step_ahead_caption")
    return Plot("one_step_ahead", Note("plots.one_step_ahead_title"), caption, figure)
