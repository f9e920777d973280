"""The brief's four panels, and its table of status by year."""

from typing import TYPE_CHECKING

import numpy as np

from assess.inference.draws import flat
from assess.notes import Note
from assess.report import facts
from assess.report.games.panels import scale, scaled_weight
from assess.report.render.page import PageTable, Tone
from assess.report.render.style import BLUE, INK, Plot, fan, panels, year_axis
from assess.report.stock.plots import draw_catches, draw_kobe
from assess.report.words import amount, capital, caption, number, percent
from assess.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

YEARS = 5
TALLEST = 2.5  # times the highest median; a band that reached higher would flatten the line
MARKS: dict[Tone, str] = {"good": "✓", "unsure": "?", "bad": "✗"}
UNSURE = range(34, 67)  # the percentages that the brief calls about as likely as not


def four_panels(results: Results) -> Plot | None:
    """Plot catch, fishing, biomass and the Kobe plot. Returns None if the stock has no history of them."""
    if not (facts.last_year(results) and "kobe" in results.tables):
        return None
    figure, (catch, fishing, biomass, kobe) = panels(4, height=1.75)
    recorded, hidden = facts.recorded_catch(results), facts.path(results, "unreported")
    size = scale(
        [*recorded.sum(axis=1) / 5, *hidden["q50"] / 5]
    )  # which leaves up to four digits as they are
    draw_catches(catch, results, size)
    catch.set_title(Note("plots.catch_in", unit=scaled_weight(results.study.unit, size)))
    if len(catch.get_legend_handles_labels()[0]) > 1:
        catch.set_ylim(0, 1.25 * catch.get_ylim()[1])
        catch.legend(loc="upper center", ncols=3, fontsize=7, borderpad=0, handlelength=1, columnspacing=0.8)
    stock = capital(facts.stock_noun(results))
    _ratio(fishing, results, "F_FMSY", Note("state.fishing_panel"))
    _ratio(biomass, results, "B_BMSY", Note("state.stock_panel", stock=stock))
    for axes in (catch, fishing, biomass):
        year_axis(axes)
        axes.set_xlabel("")
    draw_kobe(kobe, results)
    kobe.set(title=Note("plots.kobe_title"), xlabel=stock, ylabel=Note("state.fishing"))
    kobe.legend(loc="upper right", fontsize=7, markerscale=0.7, handlelength=1, borderpad=0)
    for axes in figure.axes:
        axes.tick_params(labelsize=8)
    return Plot("summary", Note("state.panels_title"), Note("state.panels_caption"), figure)


def _ratio(axes: "Axes", results: Results, quantity: str, title: Note) -> None:
    path = facts.path(results, quantity)
    fan(axes, path["year"], path, BLUE)
    axes.axhline(1, color=INK, linestyle="--", linewidth=0.8)
    highest = path["q50"][np.isfinite(path["q50"])].max()
    axes.set(title=title, ylim=(0, max(1.15, min(axes.get_ylim()[1], TALLEST * max(highest, 1)))))


def _tone(chance: float) -> Tone:
    whole = round(100 * chance)
    return "unsure" if whole in UNSURE else "good" if whole < UNSURE.start else "bad"


def status_table(results: Results) -> PageTable | None:
    """The last years' catch, fishing and stock, with the chances of overfishing and of being overfished."""
    if not (last := facts.last_year(results)):
        return None
    years = [int(year) for year in facts.path(results, "F_FMSY")["year"] if year > last - YEARS]
    catches = facts.recorded_catch(results).sum(axis=1).reindex(years)
    plain: list[Tone] = [""] * (len(years) + 1)
    rows: list[list[str]] = [
        [Note("state.recorded_catch", unit=results.study.unit), *(amount(catch, "", 3) for catch in catches)]
    ]
    tones = [plain]
    if (reported := facts.recorded_catch(results))["other"].reindex(years).any():
        rows.append(
            [Note("state.managed_catch"), *(amount(x, "", 3) for x in reported["reported"].reindex(years))]
        )
        tones.append(plain)
    for quantity, level, wrong_side, risk in (
        ("F_FMSY", Note("state.fishing_panel"), np.greater, Note("state.chance_of_overfishing")),
        (
            "B_BMSY",
            Note("state.stock_panel", stock=capital(facts.stock_noun(results))),
            np.less,
            Note("state.chance_overfished"),
        ),
    ):
        draws = flat(results.fit["posterior"][f"{quantity}_t"].sel(year=years))
        chances = wrong_side(draws, 1).sum(axis=0) / (~np.isnan(draws)).sum(axis=0).clip(1)
        medians = facts.path(results, quantity).set_index("year")["q50"].reindex(years)
        rows.append([level, *(number(median, 2) for median in medians)])
        rows.append([risk, *(f"{MARKS[_tone(chance)]} {percent(chance)}" for chance in chances)])
        tones += [plain, ["", *map(_tone, chances)]]
    title = caption([Note("state.status_caption"), Note("state.status_marks")])
    return PageTable(title, [Note("plots.year"), *map(str, years)], rows, tones=tones)
