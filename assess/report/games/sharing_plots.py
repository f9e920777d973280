"""Plots of a sharing game: the shares that all would accept, and each party's gain under each key."""

from itertools import cycle
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.notes.language import translated
from assess.report import names
from assess.report.games.panels import intervals, legend_below, list_axis, scale, scaled_money
from assess.report.games.played import Played
from assess.report.render.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    Plot,
    label,
    panels,
)
from assess.report.words import capital, paragraph, percent
from assess.stock.operating import Array
from assess.study.sharing import BARGAIN, NO_AGREEMENT, PLAIN, AllocationKey

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PARTY_COLOURS = (BLUE, ORANGE, PINK)
MARKERS = "osD^vPX<>ph"
FINE = 300
CORNERS = np.array([[0.5, 0.75**0.5], [0.0, 0.0], [1.0, 0.0]])  # where each of three parties has it all


def key_name(game: Played, name: str) -> str:
    """A key as it would stand inside a sentence."""
    return _plain_name(game, name) or names.quoted(_title(game, name))


def key_heading(game: Played, name: str) -> str:
    """A key as it would stand alone, in a table or a legend."""
    return capital(_plain_name(game, name) or translated(_title(game, name)))


def _title(game: Played, name: str) -> str:
    return game.game.allocation_keys[name].title or names.spaced(name)


def _plain_name(game: Played, name: str) -> str:
    """Our own words for a key, if it needs none of the study's."""
    if name in (BARGAIN, NO_AGREEMENT):
        return Note("sharing.the_bargain") if name == BARGAIN else Note("sharing.no_agreement")
    if name in PLAIN and game.game.allocation_keys[name] == AllocationKey.model_validate(name):
        return Note("sharing.equal") if name == "equal" else Note("sharing.today")
    return ""


def _party(game: Played, at: int) -> str:
    return label(capital(names.fleet(game.study, game.players[at])), 40)


def _marks(game: Played) -> list[tuple[Array, dict[str, Any]]]:
    """The shares under each key and any bargain, with the look of their marks."""
    marks = []
    for name, marker in [*zip(game.game.allocation_keys, cycle(MARKERS)), (BARGAIN, "*")]:
        if rows := game.rows("sharing", key=name):
            # Hollow marks hide neither each other nor a small region.
            look: dict[str, Any] = {
                "marker": marker,
                "markerfacecolor": "none",
                "markersize": 8,
                "color": INK,
            }
            look |= {"linestyle": "", "zorder": 4, "clip_on": False, "markeredgewidth": 0.8}
            words = label(key_heading(game, name), 40)
            marks.append((np.array([row["share"] for row in rows]), look | {"label": words}))
    return marks


def _surface(game: Played) -> tuple[Array, Array]:
    """The divisions at which gains were kept, and those gains, both as (divisions, parties)."""
    table = pd.DataFrame(game.rows("gains_by_share"))
    shares, gains = (table[key].to_numpy(float).reshape(-1, len(game.players)) for key in ("share", "gain"))
    return shares, gains


def region(game: Played) -> Plot:
    """Plot the shares that all would accept: a band for two parties, a triangle for three, or else ranges."""
    count, ranges = len(game.players), pd.DataFrame(game.rows("acceptable_shares"))
    figure, (axes,) = panels(1, height={2: 1.9, 3: 3.0}.get(count, 0.5 + 0.27 * count))
    draw = {2: _band, 3: _triangle}.get(count, _ranges)
    caption = [draw(axes, game, ranges)]
    if ranges["bargain"].isna().any():
        caption.append(Note("sharing.none_shaded"))
    caption += [Note("games.illustrative")] * game.study.economics.illustrative
    legend_below(figure)
    return Plot(f"acceptable_{game.about['game']}", Note("sharing.region_title"), paragraph(caption), figure)


def _accepted() -> Note:
    return Note("sharing.accepted")


def _band(axes: "Axes", game: Played, ranges: pd.DataFrame) -> Note:
    shares, gains = _surface(game)
    size, across = scale(gains), 100 * shares[:, 0]
    if np.isfinite(ranges["lowest"][0]):
        ends = 100 * ranges["lowest"][0], 100 * ranges["highest"][0]
        axes.axvspan(*ends, color=GREEN, alpha=0.3, linewidth=0.8, label=_accepted())
    axes.axhline(0, color=GREY, linewidth=0.8)
    for at in range(2):
        axes.plot(across, gains[:, at] / size, DASHES[at], color=PARTY_COLOURS[at], label=_party(game, at))
    for division, look in _marks(game):
        axes.plot(100 * division[0], 0, **look)
    fleet, unit = (
        label(names.fleet(game.study, game.players[0]), 40),
        scaled_money(game.study.economics.currency, size),
    )
    axes.set(xlim=(0, 100), xlabel=Note("sharing.share_for", fleet=fleet))
    axes.set_ylabel(fill(Note("sharing.gain_axis", unit=unit), 24))
    return Note("sharing.band_caption", span=game.span)


def _triangle(axes: "Axes", game: Played, ranges: pd.DataFrame) -> Note:
    from matplotlib.tri import Triangulation

    shares, gains = _surface(game)
    coarse = Triangulation(*(shares @ CORNERS).T)
    # Rounding leaves slivers along the sides.
    sides = np.diff((shares @ CORNERS)[coarse.triangles], axis=1)
    coarse = Triangulation(coarse.x, coarse.y, coarse.triangles[np.abs(np.linalg.det(sides)) > 1e-9])
    for at in range(3):
        for share in (0.2, 0.4, 0.6, 0.8):
            ends = share * CORNERS[at] + (1 - share) * np.delete(CORNERS, at, axis=0)
            axes.plot(*ends.T, color=GREY, linewidth=0.3)
            side = share * CORNERS[at] + (1 - share) * CORNERS[at - 1]
            outward = (CORNERS[at] + CORNERS[at - 1]) / 2 - CORNERS.mean(axis=0)
            (x, y), words = side + outward * (0.22, 0.16), Note("page.share", share=share)
            axes.text(
                x,
                y,
                words,
                ha="center",
                va="center",
                size=7,
                color=PARTY_COLOURS[at],
            )
        if gains[:, at].min() < 0 < gains[:, at].max():
            axes.tricontour(coarse, gains[:, at], [0], colors=PARTY_COLOURS[at], linestyles=DASHES[at])
        x, y = CORNERS[at] + [(0, 0.06), (-0.04, 0), (0.04, 0)][at]
        corner: dict[str, Any] = {
            "ha": ("center", "right", "left")[at],
            "va": "center",
            "color": PARTY_COLOURS[at],
        }
        axes.text(x, y, fill(_party(game, at), 40 if at == 0 else 18), weight="bold", **corner)
    if np.isfinite(ranges["lowest"][0]):
        _shade(axes, shares, gains)
    axes.fill(*CORNERS.T, fill=False, color=INK, linewidth=0.8)
    for division, look in _marks(game):
        axes.plot(*division @ CORNERS, **look)
    axes.set(aspect="equal", xlim=(-0.5, 1.5), ylim=(-0.08, 0.96))
    axes.set_axis_off()
    return Note("sharing.triangle_caption")


def _shade(axes: "Axes", shares: Array, gains: Array) -> None:
    """Shade where no gain is negative, on a grid fine enough for a small region."""
    from scipy.interpolate import griddata

    x, y = np.meshgrid(np.linspace(0, 1, FINE), np.linspace(0, CORNERS[0, 1], FINE))
    each = griddata(shares @ CORNERS, gains / np.maximum(np.abs(gains).max(axis=0), 1e-300), (x, y))
    axes.contourf(x, y, each.min(axis=-1), [-1e-9, 2], colors=GREEN, alpha=0.5)
    axes.fill([], [], color=GREEN, alpha=0.5, linewidth=0, label=_accepted())


def _ranges(axes: "Axes", game: Played, ranges: pd.DataFrame) -> Note:
    places = range(len(ranges))
    if np.isfinite(ranges["lowest"][0]):
        widths = 100 * (ranges["highest"] - ranges["lowest"])
        axes.barh(places, widths, 0.6, 100 * ranges["lowest"], color=GREEN, alpha=0.35, label=_accepted())
    else:
        axes.plot(
            100 * ranges["needs"], places, "|", color=RED, markersize=12, label=Note("sharing.least_needed")
        )
    for division, look in _marks(game):
        axes.plot(100 * division, places, **look)
    list_axis(axes, [_party(game, at) for at in places])
    axes.set(xlim=(0, None), xlabel=Note("sharing.share_axis"))
    return Note("sharing.ranges_caption")


def gains(game: Played) -> Plot:
    """Plot a panel for each party, with the change in its present value under each key."""
    count = len(game.rows("sharing_keys")) - 1
    figure, each = panels(len(game.players), 3, 0.7 + 0.28 * count, sharey=True)
    table = pd.DataFrame(game.rows("sharing"))
    changes = table.filter(like="change_").rename(columns=lambda name: name.removeprefix("change_"))
    size = scale(changes[["q2.5", "q97.5"]])
    keys = [name for name in (*game.game.allocation_keys, BARGAIN) if game.rows("sharing", key=name)]
    for at, axes in enumerate(each):
        rows = slice(at, count * len(game.players), len(game.players))
        axes.axvline(0, color=GREY, linewidth=0.8)
        intervals(axes, changes[rows].reset_index(), size, GREEN)
        for place, chance in enumerate(table["p_better"][rows]):
            axes.text(1, place, percent(chance), size=7.5, va="center", transform=axes.get_yaxis_transform())
        list_axis(axes, [label(key_heading(game, name), 28) for name in keys])
        axes.set(title=fill(_party(game, at), 16), xlabel=scaled_money(game.study.economics.currency, size))
    caption = [Note("sharing.gains_caption")]
    caption += [Note("games.illustrative")] * game.study.economics.illustrative
    return Plot(f"keys_{game.about['game']}", Note("sharing.gains_title"), paragraph(caption), figure)
