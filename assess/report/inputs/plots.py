"""The data as they were read, and the priors with what they imply. None of these needs a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from assess.inference.draws import flat, quantities
from assess.notes import Note
from assess.readers.series.records import records_of
from assess.report.render.style import BLUE, COLOURS, GREY, ORANGE, Plot, fan, label, panels, year_axis
from assess.report.words import paragraph
from assess.study.priors import Prior
from assess.summaries import by_year

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 12
IMPLIED = ("MSY", "BMSY", "FMSY", "B_BMSY", "F_FMSY", "SSB0", "steepness")


def data(read: xr.Dataset, unit: str) -> Plot | None:
    """The catches and each index or survey, by year. There is none for a study with no data."""
    if not read.sizes.get("year"):
        return None
    if len(records := records_of(read)):
        return _records(records, unit)
    drawn: list[tuple[str, pd.DataFrame, str]] = []  # each panel's title, values and form
    if "catch" in read and read["catch"].dims == ("year", "fleet"):
        catch = read["catch"].to_pandas()
        if "other_catch" in read and read["other_catch"].any():
            catch[Note("plots.other_catch")] = read["other_catch"].to_series()
        drawn.append((Note("plots.catch_with_unit", unit=unit), catch, "bars"))
    if "catch_numbers" in read:
        drawn.append((Note("plots.age_share_catch_numbers"), read["catch_numbers"].to_pandas(), "bubbles"))
    if "index" in read and read.sizes.get("series"):
        index = read["index"].to_pandas()
        surveys = read["series_survey" if "series_survey" in read.coords else "series"].to_numpy()
        for name in dict.fromkeys(surveys):
            survey = index.loc[:, surveys == name]
            drawn.append(
                (str(name), survey.rename(columns=lambda text, name=name: text.removeprefix(name)), "points")
            )
    drawn += [
        (name, read[name].to_series().to_frame(), "points") for name in ("ssb", "recruits") if name in read
    ]
    if not drawn:
        return None
    figure, axes = panels(min(len(drawn), MOST_PANELS), height=2.2)
    for panel, (title, values, form) in zip(axes, drawn, strict=False):
        {"bars": _bars, "bubbles": _bubbles, "points": _points}[form](panel, values)
        if "index_se" in read and title in read["series"] and read["index_se"].sel(series=title).any():
            se, middle = read["index_se"].sel(series=title).to_numpy(), values.iloc[:, 0]
            panel.vlines(
                values.index,
                middle * np.exp(-1.96 * se),
                middle * np.exp(1.96 * se),
                color=GREY,
                linewidth=0.8,
            )
            panel.set_ylim(top=1.05 * np.nanmax(middle * np.exp(1.96 * se)))
        panel.set_title(label(title, 40))
        panel.set_xlim(int(read["year"][0]) - 1, int(read["year"][-1]) + 1)
        year_axis(panel)
    caption = Note("plots.data_caption")
    if len(drawn) > MOST_PANELS:
        caption = paragraph([caption, Note("plots.some_panels", drawn=MOST_PANELS, count=len(drawn))])
    return Plot("data", Note("plots.data_title"), caption, figure)


def _records(records: pd.DataFrame, unit: str) -> Plot:
    series = list(records.groupby(["role", "series"], sort=False))
    figure, each = panels(min(len(series), MOST_PANELS), height=2.2)
    for axes, ((role, name), rows) in zip(each, series, strict=False):
        if role == "index":
            spread = np.exp(1.96 * rows["se"])
            axes.vlines(
                rows["time"], rows["value"] / spread, rows["value"] * spread, color=GREY, linewidth=0.8
            )
            axes.plot(rows["time"], rows["value"], "o-", markersize=2.5, linewidth=0.8)
        else:
            rates = rows["value"] / rows["duration"]
            axes.bar(rows["time"], rates, rows["duration"], align="edge", color=COLOURS[0], linewidth=0)
        code = "plots.effort_rate" if role == "effort" else "plots.catch_rate"
        axes.set_title(label(name, 30) if role == "index" else Note(code, name=label(name, 30), unit=unit))
        axes.set(ylim=(0, None), xlim=(records["time"].min() - 1, records["time"].max() + 2))
        year_axis(axes)
    caption = Note("plots.records_data_caption")
    return Plot("data", Note("plots.data_title"), caption, figure)


def _bars(axes: "Axes", values: pd.DataFrame) -> None:
    values = values.dropna(how="all").fillna(0.0)
    if values.shape[1] > len(COLOURS):
        values = values.sum(axis=1).to_frame()
    edges = np.append(values.index, values.index[-1] + 1) - 0.5
    below = np.zeros(len(values))
    for (name, series), colour in zip(values.items(), COLOURS, strict=False):
        axes.stairs(
            below + series, edges, baseline=below, fill=True, color=colour, label=label(str(name), 24)
        )
        below = below + series.to_numpy()
    if values.shape[1] > 1:
        axes.set_ylim(top=1.35 * below.max())
        axes.legend(fontsize=7, ncols=2, loc="upper left")


def _bubbles(axes: "Axes", values: pd.DataFrame) -> None:
    years, ages = np.meshgrid(values.index, values.columns, indexing="ij")
    shares = values.div(values.sum(axis=1), axis=0).fillna(0.0)
    axes.scatter(
        years, ages, s=shares.to_numpy() * min(2500 / len(values), 120), color=BLUE, alpha=0.6, linewidths=0
    )
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set_ylabel(Note("plots.age"))


def _points(axes: "Axes", values: pd.DataFrame) -> None:
    for name, series in values.items():
        axes.plot(series.index, series, "o-", markersize=2.5, linewidth=0.8, label=str(name).strip())
    if values.shape[1] == 1:
        axes.set_ylim(bottom=0)
        return
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.set_ylim(bottom=np.nanmin(values) / 6)
    axes.legend(fontsize=6, ncols=5, loc="lower left", columnspacing=0.8, handlelength=1)


def priors(in_force: Mapping[str, Prior], rng: np.random.Generator) -> Plot | None:
    """The shape of each prior that is not a fixed number."""
    shaped = {name: p.draw(rng, 20_000) for name, p in in_force.items() if not p.fixed and p.dist != "Flat"}
    if not shaped:
        return None
    # A survey has two priors for each age, which would crowd out the rest.
    names = sorted(shaped, key=lambda name: "[" in name)[:MOST_PANELS]
    figure, axes = panels(len(names), columns=3, height=1.4)
    for panel, name in zip(axes, names, strict=True):
        _histogram(
            panel,
            shaped[name],
            Note("plots.default_prior", name=name) if in_force[name].default else name,
            GREY if in_force[name].default else BLUE,
        )
    return Plot("priors", Note("plots.priors_title"), Note("plots.priors_caption"), figure)


def implied(draws: xr.Dataset | None, skip: Mapping[str, Prior]) -> Plot | None:
    """Reference points and status as the priors alone would have them, apart from those in `skip`."""
    if draws is None:
        return None
    by_name = quantities(draws)
    names = [
        name for name in IMPLIED if name in by_name and name not in skip and np.nanstd(by_name[name]) > 0
    ]
    history = "B_BMSY_t" in draws and draws.sizes["year"] > 1
    if not names and not history:
        return None
    figure, axes = panels(len(names) + history, columns=3, height=1.6)
    for panel, name in zip(axes, names, strict=False):
        _histogram(panel, by_name[name].ravel(), name, ORANGE)
    if history:
        fan(axes[-1], draws["year"].to_series(), pd.DataFrame(by_year(flat(draws["B_BMSY_t"]))), ORANGE)
        axes[-1].set_title(Note("plots.status_by_year"))
        year_axis(axes[-1], 3)
    caption = Note("plots.implied_caption")
    return Plot("implied", Note("plots.implied_title"), caption, figure)


def _histogram(axes: "Axes", values: np.ndarray, title: str, colour: str) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    low, high = np.quantile(values[np.isfinite(values)], [0.005, 0.995])
    wide = low > 0 and high > 30 * low
    axes.hist(
        values,
        (np.geomspace if wide else np.linspace)(low, high + 1e-9 * abs(high), 30).tolist(),
        histtype="stepfilled",
        color=colour,
    )
    if wide:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(LogLocator(numticks=4) if wide else MaxNLocator(3))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.set_title(label(title, 28), fontsize=9)
