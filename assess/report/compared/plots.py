"""Several results' histories, Kobe points and advice, each in one plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import facts
from assess.report.compared.rivals import Rival
from assess.report.games.panels import legend_below, list_axis, short
from assess.report.procedures.plots import MARKERS
from assess.report.render.style import COLOURS, DASHES, INK, Plot, label, panels, year_axis
from assess.report.stock.plots import kobe_frame

BANDED = 4  # with more results than this, their bands would hide each other


def _look(place: int) -> dict[str, Any]:
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": DASHES[(place + place // len(COLOURS)) % len(DASHES)],
    }


def _label(rival: Rival) -> str:
    return label(rival.name, 30)


def histories(rivals: Sequence[Rival]) -> Plot | None:
    """Plot status, fishing and biomass through time. Returns None if no result has a history."""
    dated = [(place, rival) for place, rival in enumerate(rivals) if facts.has_history(rival.results)]
    unit = rivals[0].unit
    titles = {
        "B_BMSY": "B / BMSY",
        "F_FMSY": "F / FMSY",
        "depletion": Note("plots.biomass_over_unfished"),
        "B": Note("plots.biomass_in", unit=unit),
        "SSB": Note("plots.spawning_biomass_in", unit=unit),
    }
    titles = {
        name: x for name, x in titles.items() if any(len(facts.path(r.results, name)) for _, r in dated)
    }
    if not titles:
        return None
    figure, each = panels(len(titles), height=2.3)
    for axes, (quantity, title) in zip(each, titles.items(), strict=True):
        highest = 0.0
        for place, rival in dated:
            if len(path := facts.path(rival.results, quantity)):
                values = path[["q2.5", "q50", "q97.5"]] * (rival.factor if quantity in ("B", "SSB") else 1)
                axes.plot(path["year"], values["q50"], label=_label(rival), **_look(place))
                highest = max(highest, values["q50"][np.isfinite(values["q50"])].max())
                if len(dated) <= BANDED:
                    axes.fill_between(
                        path["year"],
                        values["q2.5"],
                        values["q97.5"],
                        color=_look(place)["color"],
                        alpha=0.12,
                        linewidth=0,
                    )
        if quantity in ("B_BMSY", "F_FMSY"):
            axes.axhline(1, color=INK, linewidth=0.6)
        axes.set(ylabel=title, ylim=(0, min(axes.get_ylim()[1], max(2.5 * highest, 1.2)) or 1))
        year_axis(axes)
    legend_below(figure)
    caption = (
        Note("comparing.histories_caption") if len(dated) <= BANDED else Note("comparing.medians_caption")
    )
    return Plot("histories", Note("comparing.histories_title"), caption, figure)


def kobe(rivals: Sequence[Rival], table: pd.DataFrame) -> Plot | None:
    """Plot each result's last status. Returns None if none has one."""
    if not len(rows := table.dropna(subset=["B_BMSY", "F_FMSY"])):
        return None
    figure, (axes,) = panels(height=3.6)
    kobe_frame(
        axes, *(np.minimum(rows[f"{name}_q97.5"], 3 * rows[name]).to_numpy() for name in ("B_BMSY", "F_FMSY"))
    )
    for place, row in rows.iterrows():
        colour, name = _look(place)["color"], _label(rivals[place])
        axes.hlines(row["F_FMSY"], row["B_BMSY_q2.5"], row["B_BMSY_q97.5"], color=colour, linewidth=1)
        axes.vlines(
            row["B_BMSY"],
            row["F_FMSY_q2.5"],
            min(row["F_FMSY_q97.5"], axes.get_ylim()[1]),
            color=colour,
            linewidth=1,
        )
        name += f" ({row['year']:.0f})" if np.isfinite(row["year"]) else ""
        axes.plot(
            row["B_BMSY"],
            row["F_FMSY"],
            MARKERS[place % len(MARKERS)],
            color=colour,
            markeredgecolor=INK,
            markersize=8,
            label=name,
            zorder=3,
        )
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return Plot("kobe", Note("plots.kobe_title"), Note("comparing.kobe_caption"), figure)


def catches(rivals: Sequence[Rival], table: pd.DataFrame) -> Plot | None:
    """Plot each result's MSY and advice. Returns None if none has either."""
    if table[["MSY", "advice"]].isna().all(axis=None):
        return None
    figure, (axes,) = panels(height=0.7 + 0.28 * len(table))
    axes.hlines(table.index, table["MSY_q2.5"], table["MSY_q97.5"], color=COLOURS[0], linewidth=2)
    axes.plot(table["MSY"], table.index, "o", color=COLOURS[0], label="MSY")
    axes.plot(
        table["advice"], table.index, "D", color=COLOURS[1], markeredgecolor=INK, label=Note("report.advice")
    )
    list_axis(axes, [short(rival.name, 30) for rival in rivals])
    axes.set(xlim=(0, None), xlabel=Note("plots.catch_in", unit=rivals[0].unit))
    legend_below(figure, 2)
    return Plot("catches", Note("comparing.catches_title"), Note("comparing.catches_caption"), figure)
