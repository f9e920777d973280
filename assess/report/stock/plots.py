"""Plots of the stock: its catches, history, status and future."""

from itertools import cycle
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import facts
from assess.report.render import style
from assess.report.render.style import BLUE, GREY, INK, RED, SKY, Plot, fan, label, panels, year_axis
from assess.report.words import paragraph
from assess.results.results import Results
from assess.summaries import LEVELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POLICIES_DRAWN = 8
FEWEST_POLICIES = 4  # with room for fewer in each scenario, only the first is shown
# Each quadrant's colour, and its corner.
KOBE = {
    "green": ("#bfe6d7", 1, 0),
    "yellow": ("#faf5b8", 0, 0),
    "orange": ("#f9dfa8", 1, 1),
    "red": ("#efb99a", 0, 1),
}


def catches(results: Results) -> Plot | None:
    """Plot recorded and unreported catch by year. Returns None with no catch by fleet."""
    if facts.recorded_catch(results).empty:
        return None
    figure, (axes,) = panels()
    draw_catches(axes, results)
    axes.set_ylabel(Note("plots.catch_in", unit=results.study.unit))
    year_axis(axes, 8)
    axes.legend()
    poached = len(facts.path(results, "unreported"))
    caption = Note("plots.unreported_caption") if poached else Note("plots.catch_caption")
    return Plot("catch", Note("plots.catch"), caption, figure)


def draw_catches(axes: "Axes", results: Results, size: float = 1.0) -> None:
    """Draw the recorded catch as bars and the unreported catch in its band, both divided by `size`."""
    recorded, hidden = facts.recorded_catch(results) / size, facts.path(results, "unreported")
    axes.bar(recorded.index, recorded["reported"], color=SKY, label=Note("plots.reported"))
    if recorded["other"].any():
        axes.bar(
            recorded.index,
            recorded["other"],
            bottom=recorded["reported"],
            color=GREY,
            label=Note("plots.other"),
        )
    if len(hidden):
        fan(axes, hidden["year"], hidden[list(LEVELS)] / size, RED, label=Note("plots.unreported"))
    axes.set_ylim(0)


def draw_kobe(axes: "Axes", results: Results) -> None:
    """Draw the quadrants, the last year's draws, and the median path with its first and last years marked."""
    draws = facts.draws(results)
    status, pressure = (draws[name].ravel() for name in ("B_BMSY", "F_FMSY"))
    track = facts.path(results, "B_BMSY").merge(facts.path(results, "F_FMSY"), on="year")
    across, up = track["q50_x"].to_numpy(float), track["q50_y"].to_numpy(float)
    kobe_frame(
        axes, np.append(across, np.nanquantile(status, 0.98)), np.append(up, np.nanquantile(pressure, 0.98))
    )
    step = max(1, len(status) // 500)
    axes.plot(status[::step], pressure[::step], ".", color=BLUE, alpha=0.35, markersize=4, markeredgewidth=0)
    axes.plot(across, up, "-o", color=INK, linewidth=0.8, markersize=2.5)
    for place, marker in ((0, "s"), (-1, "o")) if len(track) else ():
        year = str(track["year"].iloc[place])
        axes.plot(
            across[place], up[place], marker, color="white", markeredgecolor=INK, markersize=8, label=year
        )


def history(results: Results) -> Plot | None:
    """Plot biomass, status, fishing and any recruits through time.

    Returns None if the stock has no history.
    """
    if not facts.has_history(results):
        return None
    titles = {
        "SSB" if facts.is_spawning(results) else "B": facts.biomass_label(results),
        "depletion": Note("plots.biomass_over_unfished"),
        "B_BMSY": "B / BMSY",
        "F_FMSY": "F / FMSY",
        "Fbar": Note("plots.mean_F"),
        "recruits": Note("plots.recruits"),
    }
    paths = {quantity: table for quantity in titles if len(table := facts.path(results, quantity))}
    figure, each = panels(len(paths), height=2.2)
    for axes, (quantity, table) in zip(each, paths.items(), strict=True):
        fan(axes, table["year"], table)
        if quantity in ("B_BMSY", "F_FMSY"):
            axes.axhline(1, color=INK, linestyle="--", linewidth=0.8)
        axes.set(ylabel=titles[quantity], ylim=(0, None))
        year_axis(axes)
    return Plot("history", Note("plots.history_title"), Note("plots.history_caption"), figure)


def kobe_frame(axes: "Axes", status: np.ndarray, pressure: np.ndarray) -> None:
    """Draw the four quadrants of a Kobe plot, wide enough for these values of B/BMSY and F/FMSY."""
    right, top = (
        max(2.0, 1.08 * float(values[np.isfinite(values)].max(initial=0))) for values in (status, pressure)
    )
    for colour, across, up in KOBE.values():
        axes.fill_between([1, right] if across else [0, 1], up, top if up else 1, color=colour, linewidth=0)
    axes.axhline(1, color=INK, linewidth=0.8)
    axes.axvline(1, color=INK, linewidth=0.8)
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="B / BMSY", ylabel="F / FMSY")


def kobe(results: Results) -> Plot | None:
    """Plot F/FMSY against B/BMSY: the median path, and the last year's draws. Returns None with no status."""
    if "kobe" not in results.tables:
        return None
    figure, (axes,) = panels(height=3.8)
    draw_kobe(axes, results)
    for row in results.tables["kobe"].itertuples():
        axes.fill(
            [],
            [],
            color=KOBE[row.quadrant][0],
            label=Note(f"plots.quadrant_{row.quadrant}", chance=row.probability),
        )
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return Plot("kobe", Note("plots.kobe_title"), Note("plots.kobe_caption"), figure)


def shown_policies(results: Results, most: int, *, scenarios: bool = False) -> pd.DataFrame:
    """At most `most` rows of the decision table, with a `name` for each.

    A selection holds the safest policy, the riskiest, the best paying and the nearest to the last catch. It
    is of the first scenario of unreported catch, unless the same policies fit in all `scenarios`.
    """
    decision = results.tables["decision"]
    decision = decision.assign(name=facts.policy_names(decision))
    first, count = first_scenario(decision), decision["unreported"].nunique()
    if not scenarios or (len(decision) > most and most // count < FEWEST_POLICIES):
        decision, count = first, 1
    if len(decision) <= most:
        return decision
    # The safest, the riskiest, the best paying and the nearest to today's catch; then the widest gaps fill.
    ranked = first.sort_values(["p_below_limit", "p_below_BMSY", "catch_mean"]).index
    paying = first["npv_mean" if "npv_mean" in first else "catch_mean"].fillna(0).idxmax()
    places = {ranked[0], ranked[-1], paying}
    quotas, last = first["level"][first["type"] == "catch"], facts.last_catch(results)[1]
    if len(quotas) and np.isfinite(last):
        places.add((quotas - last).abs().idxmin())
    while len(places) < min(most // count, len(first)):
        places.add(max(first.index, key=lambda place: min(abs(place - other) for other in places)))
    return decision[decision["policy"].isin(first["policy"][list(places)])]


def first_scenario(decision: pd.DataFrame) -> pd.DataFrame:
    """The rows of the decision table for the scenario of unreported catch that the advice supposes."""
    return decision[decision["unreported"] == decision["unreported"].iloc[0]].reset_index(drop=True)


def future(results: Results, policy: pd.Series, quantity: str) -> pd.DataFrame:
    """One quantity's yearly rows of projection.csv, under the policy in one row of decision.csv."""
    rows = facts.policy_rows(results, "projection", policy)
    return rows[rows["quantity"] == quantity]


def projections(results: Results) -> Plot | None:
    """Plot past and projected B/BMSY, with a panel for each policy shown.

    Returns None with no projections.
    """
    if "decision" not in results.tables:
        return None
    policies, past = shown_policies(results, POLICIES_DRAWN, scenarios=True), facts.path(results, "B_BMSY")
    figure, each = panels(len(policies), 3 if len(policies) in (3, 5, 6) else 2, 2.0, sharey=True)
    several = results.tables["decision"]["unreported"].nunique() > 1
    for axes, (_, policy) in zip(each, policies.iterrows(), strict=True):
        ahead = future(results, policy, "B_BMSY")
        fan(axes, past["year"], past, GREY)
        fan(axes, ahead["year"], ahead)
        axes.axhline(1, color=INK, linestyle="--", linewidth=0.8)
        parts = [policy["policy"], *[facts.scenario_label(policy["unreported"])] * several]
        axes.set_title("\n".join(label(part, 28) for part in parts))
        axes.set_ylabel("B / BMSY" if axes.yaxis.get_tick_params()["labelleft"] else "")
        year_axis(axes, 4)
    each[0].set_ylim(0)
    caption = Note("plots.projection_caption")
    if len(policies) < len(results.tables["decision"]):
        caption = paragraph(
            [caption, Note("plots.some_policies", drawn=len(policies), count=len(results.tables["decision"]))]
        )
    return Plot("projection", Note("plots.projection_title"), caption, figure)


def thresholds(results: Results) -> Plot | None:
    """Plot the chance of ending under each share of unfished biomass. Returns None with fewer than two."""
    table = results.tables.get("threshold_risks")
    if table is None or table["threshold"].nunique() < 2:
        return None
    figure, (axes,) = panels(height=3.0)
    looks = zip(style.COLOURS, cycle(style.DASHES), strict=False)
    for (_, policy), (colour, dash) in zip(
        shown_policies(results, POLICIES_DRAWN, scenarios=True).iterrows(), looks, strict=False
    ):
        risks = facts.policy_rows(results, "threshold_risks", policy).query("year == year.max()")
        axes.plot(
            risks["threshold"],
            risks["chance_below"],
            f"{dash}o",
            color=colour,
            label=fill(label(policy["name"], 60), 30),
        )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:.0%}")
    axes.set(
        xlabel=Note("plots.share_unfished_biomass"),
        ylabel=Note("plots.chance_under"),
        ylim=(-0.03, 1.03),
    )
    axes.set_xticks(table["threshold"].unique())
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    year = table["year"].max()
    caption = Note("plots.thresholds_caption", year=year)
    return Plot("thresholds", Note("plots.thresholds_title"), caption, figure)


def within_year(results: Results) -> Plot | None:
    """Plot biomass and F at every step, and each catch and effort against its fit."""
    if "within_year" not in results.tables:
        return None
    states, fits = (
        list(results.tables[stem].groupby(key, sort=False))
        for stem, key in (("within_year", "quantity"), ("fishery_fit", "series"))
    )
    figure, each = panels(len(states) + len(fits), columns=1, height=1.7)
    unit = results.study.unit
    titles = {
        "B": Note("plots.biomass_in", unit=unit),
        "F": Note("plots.yearly_F"),
        "catch": Note("plots.yearly_catch", unit=unit),
        "effort": Note("plots.yearly_effort"),
    }
    for axes, (name, rows) in zip(each, states + fits, strict=True):
        if "observed" in rows:
            middle = rows["time"] + rows["duration"] / 2
            rates = rows[["observed", "q2.5", "q50", "q97.5"]].div(rows["duration"], axis=0)
            axes.vlines(middle, rates["q2.5"], rates["q97.5"], color=GREY, linewidth=1.5)
            axes.plot(middle, rates["observed"], "o", color=INK, markersize=2)
        else:
            fan(axes, rows["time"], rows)
        axes.set(ylabel=titles[name], ylim=(0, None), xlim=each[0].get_xlim())
        year_axis(axes, 8)
    caption = Note("plots.within_year_caption")
    return Plot("within_year", Note("plots.within_year_title"), caption, figure)
