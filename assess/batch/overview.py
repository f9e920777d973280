"""One table and one Kobe plot of all the stocks in a batch."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.report.stock_plots import kobe_frame, label
from assess.report.style import BLUE, GREY, INK, panels, styled
from assess.results import format

STATUS = ("B_BMSY", "F_FMSY", "MSY")
FIGURES = [*(f"{name}{limit}" for name in STATUS for limit in ("", "_q2.5", "_q97.5")), "p_green", "p_red"]
NAMED = 25  # more stocks than this would bury the plot in names and bars


def row(name: str, place: Path, error: Exception | None) -> dict[str, Any]:
    """One stock's row of status.csv, from its result in `place` or from the error that stopped it."""
    found: dict[str, Any] = {
        "stock": name,
        "status": "",
        **dict.fromkeys(FIGURES, np.nan),
        "folder": "",
        "message": "",
    }
    if isinstance(error, InputError):
        return found | {"status": "refused", "message": str(error)}
    if error is not None:
        return found | {"status": "failed", "message": f"{type(error).__name__}: {error}"}
    record = format.read_record(place) or {}
    summary = format.read_table(place / "summary.csv", ["quantity"]).set_index("quantity").reindex(STATUS)
    for key, values in summary.iterrows():
        found |= {key: values["q50"], f"{key}_q2.5": values["q2.5"], f"{key}_q97.5": values["q97.5"]}
    if "kobe" in record["text_columns"]:
        chances = format.read_table(place / "kobe.csv", ["quadrant"]).set_index("quadrant")["probability"]
        found |= {"p_green": chances["green"], "p_red": chances["red"]}
    others = (
        format.read_record(place / "alternatives" / own) or {} for own in record["alternatives"].values()
    )
    problems = [problem for own in (record, *others) for problem in own["convergence"]["problems"]]
    state = {"status": "not converged" if problems else "converged", "folder": place.name}
    return found | state | {"message": " ".join(problems)}


def write(rows: list[dict[str, Any]], folder: Path) -> pd.DataFrame:
    """Write status.csv and kobe.png for all the stocks of a batch, and return the table."""
    table = pd.DataFrame(rows)
    format.write_table(table, folder / ".status.csv")
    with styled():
        _kobe(table.dropna(subset=["B_BMSY", "F_FMSY"]), folder / ".kobe.png")
    for name in ("status.csv", "kobe.png"):
        (folder / f".{name}").replace(folder / name)
    return table


def _kobe(table: pd.DataFrame, path: Path) -> None:
    figure, (axes,) = panels(height=4.6)
    status, pressure = table["B_BMSY"].to_numpy(float), table["F_FMSY"].to_numpy(float)
    kobe_frame(axes, status * 1.2, pressure * 1.1)
    if len(table) <= NAMED:
        axes.hlines(pressure, table["B_BMSY_q2.5"], table["B_BMSY_q97.5"], color=GREY, linewidth=0.6)
        axes.vlines(status, table["F_FMSY_q2.5"], table["F_FMSY_q97.5"], color=GREY, linewidth=0.6)
        for name, x, y in zip(table["stock"], status, pressure, strict=True):
            axes.annotate(label(name, 30), (x, y), (4, 4), textcoords="offset points", fontsize=8)
    good = (table["status"] == "converged").to_numpy()
    axes.plot(status[good], pressure[good], "o", color=BLUE, markersize=5, label="converged")
    if not good.all():
        axes.plot(status[~good], pressure[~good], "x", color=INK, label="not converged")
        axes.legend()
    axes.set_title(
        f"{len(table)} stocks in their last catch year: medians"
        + " and 95% intervals" * (len(table) <= NAMED)
    )
    figure.savefig(path, dpi=150)
