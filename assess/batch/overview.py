"""One table and one Kobe plot of all the stocks in a batch."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess.diagnostics.learning import LITTLE_LEARNT
from assess.errors import InputError
from assess.inference.draws import quantities
from assess.notes import Note
from assess.report.render.style import BLUE, GREY, INK, label, panels, styled
from assess.report.stock.plots import kobe_frame
from assess.results import format, windows
from assess.results.guard import Guard
from assess.results.results import Results
from assess.results.signatures import MAKER, is_our_plot, is_our_table
from assess.summaries import interval

STATUS = ("B_BMSY", "F_FMSY", "MSY")
FIGURES = [*(f"{name}{limit}" for name in STATUS for limit in ("", "_q2.5", "_q97.5")), "p_green", "p_red"]
CMSY_FIGURES = {"F_FMSY_cmsy": "q50", "F_FMSY_cmsy_q2.5": "q2.5", "F_FMSY_cmsy_q97.5": "q97.5"}
FILES = ("status.csv", "kobe.png")
NAMED = 25  # more stocks than this would bury the plot in names and bars


def notes(results: Results) -> dict[str, Any]:
    """What status.csv needs of a stock's draws, to keep in its run.json."""
    draws, estimates = quantities(results.fit["posterior"].to_dataset()), results.tables.get("estimates")
    learnt = (
        np.nan if estimates is None else estimates.set_index("quantity")["contraction"].get("B_BMSY", np.nan)
    )
    by_priors = "log_likelihood" not in results.fit.children or learnt < LITTLE_LEARNT
    kept: dict[str, Any] = {"rests_on": "priors" if by_priors else "data"}
    if {"B_BMSY", "F_FMSY"} <= set(draws) and not results.study.family.ages:
        # CMSY++ lowers FMSY in proportion to biomass, once that is under half of BMSY.
        kept["F_FMSY_cmsy"] = interval(draws["F_FMSY"] / np.minimum(2 * draws["B_BMSY"], 1))
    return kept


def news(stock: dict[str, Any], done: int, total: int) -> Note:
    """One line on a stock that has finished, from its row."""
    biomass = Note("batch.biomass", B_BMSY=stock["B_BMSY"]) if np.isfinite(stock["B_BMSY"]) else ""
    basis = Note("batch.on_priors") if stock["rests_on"] == "priors" else ""
    name, status = stock["stock"], stock["status"]
    return Note(
        "batch.finished", done=done, total=total, stock=name, status=status, biomass=biomass, basis=basis
    )


def row(name: str, place: Path, error: Exception | None, *, cmsy: bool = False) -> dict[str, Any]:
    """One stock's row of status.csv, from its result in `place` or from the error that stopped it."""
    cells: dict[str, Any] = {
        "stock": name,
        "status": "",
        **dict.fromkeys(FIGURES, np.nan),
        "folder": "",
        "message": "",
        "rests_on": "",
        **dict.fromkeys(CMSY_FIGURES if cmsy else (), np.nan),
    }
    if isinstance(error, InputError):
        return cells | {"status": "refused", "message": str(error)}
    if error is not None:
        return cells | {"status": "failed", "message": f"{type(error).__name__}: {error}"}
    record = format.read_record(place) or {}
    summary = format.read_table(place / "summary.csv", ["quantity"]).set_index("quantity").reindex(STATUS)
    for key, values in summary.iterrows():
        cells |= {key: values["q50"], f"{key}_q2.5": values["q2.5"], f"{key}_q97.5": values["q97.5"]}
    cells["rests_on"] = record.get("rests_on", "")
    if cmsy and "F_FMSY_cmsy" in record:
        cells |= {column: record["F_FMSY_cmsy"][key] for column, key in CMSY_FIGURES.items()}
    if "kobe" in record["text_columns"]:
        chances = format.read_table(place / "kobe.csv", ["quadrant"]).set_index("quadrant")["probability"]
        cells |= {"p_green": chances["green"], "p_red": chances["red"]}
    others = [
        format.read_record(place / "alternatives" / subfolder) or {}
        for subfolder in record["alternatives"].values()
    ]
    problems = [problem for run in (record, *others) for problem in run["convergence"]["problems"]]
    dropped = [Note(f"run.dropped_{step}") for run in (record, *others) for step in run.get("unfinished", [])]
    status = "not converged" if problems else "unfinished" if dropped else "converged"
    return cells | {"status": status, "folder": place.name, "message": " ".join([*problems, *dropped])}


def write(rows: list[dict[str, Any]], folder: Path, guard: Guard) -> pd.DataFrame:
    """Write status.csv and kobe.png for all the stocks of a batch, and return the table."""
    table = pd.DataFrame(rows)
    with styled():
        contents = format.table_bytes(table), _kobe(table.dropna(subset=["B_BMSY", "F_FMSY"]))
    try:
        guard.write({folder / name: content for name, content in zip(FILES, contents, strict=True)}, _is_ours)
    except InputError as error:  # the stocks' results are written, so this is no longer bad input
        raise OSError(Note("batch.still_open", problems=error.problems)) from None
    return table


def _is_ours(path: Path) -> bool:
    return is_our_plot(path) if path.suffix == ".png" else is_our_table(path, "stock", "status", *STATUS)


def require_replaceable(folder: Path, guard: Guard) -> None:
    """Raise InputError if a file that `write` replaces is not ours, or another program holds it."""
    guard.require((folder / name for name in FILES), _is_ours)
    for path in (folder / name for name in FILES):
        if windows.in_use() and windows.is_open(path):
            raise InputError(Note("batch.open_elsewhere", path=path))


def _kobe(table: pd.DataFrame) -> bytes:
    figure, (axes,) = panels(height=4.6)
    status, pressure = table["B_BMSY"].to_numpy(float), table["F_FMSY"].to_numpy(float)
    kobe_frame(axes, status * 1.2, pressure * 1.1)
    if len(table) <= NAMED:
        axes.hlines(pressure, table["B_BMSY_q2.5"], table["B_BMSY_q97.5"], color=GREY, linewidth=0.6)
        axes.vlines(status, table["F_FMSY_q2.5"], table["F_FMSY_q97.5"], color=GREY, linewidth=0.6)
        for name, x, y in zip(table["stock"], status, pressure, strict=True):
            axes.annotate(label(name, 30), (x, y), (4, 4), textcoords="offset points", fontsize=8)
    good = (table["status"] != "not converged").to_numpy()
    axes.plot(status[good], pressure[good], "o", color=BLUE, markersize=5, label=Note("plots.converged"))
    if not good.all():
        axes.plot(status[~good], pressure[~good], "x", color=INK, label=Note("plots.not_converged"))
        axes.legend()
    axes.set_title(
        Note("plots.stocks_with_intervals" if len(table) <= NAMED else "plots.stocks", count=len(table))
    )
    figure.savefig(image := io.BytesIO(), format="png", dpi=150, metadata={"Software": MAKER})
    return image.getvalue()
