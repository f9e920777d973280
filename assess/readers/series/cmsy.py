"""CMSY++'s two files, of catches for many stocks and of their priors, as a study for each stock."""

from dataclasses import replace
from math import isnan
from pathlib import Path

import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.series.history import read_series
from assess.readers.series.single_values import FEWEST_OBSERVATIONS
from assess.readers.table import reshape
from assess.readers.table.table import Table, read_table
from assess.study.data import Reading
from assess.study.load import load_study
from assess.study.names import plain
from assess.study.schema import Study

# The range of r that CMSY gives each of FishBase's classes.
RESILIENCE = {"very_low": [0.015, 0.1], "low": [0.05, 0.5], "medium": [0.2, 0.8], "high": [0.6, 1.5]}
ZERO_IS_MISSING: dict[str, list[float | str]] = {"bt": [0.0]}  # as in CMSY++
SURE = 0.95  # that a range holds the truth
BIOMASS_Q = {"range": [0.9, 1.1], "probability": SURE}


class _Settings:
    """One stock's row of the priors file. Any column but Stock may be absent."""

    def __init__(self, table: Table, position: int) -> None:
        layout = table.layout
        line = layout.lines[table.key][position]
        one_row = replace(
            layout,
            columns={name: [cells[position]] for name, cells in layout.columns.items()},
            lines={name: [line] for name in layout.columns},
            faults={line: layout.faults[line]} if line in layout.faults else {},
            whole=layout,
        )
        self.table = Table(one_row, table.options, table.checksum)

    def text(self, name: str) -> str:
        return plain(self.table.text(name)[0]) if self.table.find(name) else ""

    def number(self, name: str) -> float | None:
        value = float(self.table.numbers(name)[0]) if self.table.find(name) else None
        return None if value is None or isnan(value) else value

    def refuse(self, name: str, code: str, /, **values: object) -> None:
        self.table.complain_at(0, self.table.find(name) or self.table.key, code, **values)

    def year(self, name: str) -> int | None:
        value = self.number(name)
        if value is not None and not (value.is_integer() and 0 <= value <= 9999):
            self.refuse(name, "series.cmsy_not_a_year")
            return None
        return None if value is None else int(value)

    def range(self, stem: str, most: float) -> list[float] | None:
        low, high = self.number(f"{stem}.low"), self.number(f"{stem}.hi")
        if low is None and high is None:
            return None
        if low is None or high is None:
            given = f"{stem}.{'hi' if low is None else 'low'}"
            self.refuse(given, "series.cmsy_half_range", stem=stem)
        elif not 0 <= low < high <= most or (stem == "r" and not low):
            self.refuse(f"{stem}.low", "series.cmsy_bad_range", high=high, most=most)
        else:
            return [low, high]
        return None

    def depletion(self, stem: str) -> dict[str, object] | None:
        """Centred in its range, as in CMSY++: a log-normal on 0.01 to 0.4 would have a median of 0.06."""
        ends = self.range(stem, 1.5)
        return {"dist": "Normal", "mu": sum(ends) / 2, "sigma": (ends[1] - ends[0]) / 4} if ends else None


def stock_studies(catch_file: str | Path, priors_file: str | Path) -> dict[str, Study | InputError]:
    """A study for each stock of the priors file, or the error that stops that stock alone."""
    catches, priors = read_table(catch_file, all_stocks=True), read_table(priors_file, key="stock")
    if not reshape.stocks(catches.layout):
        raise InputError(Note("series.cmsy_no_stocks", file=catches.name))
    if not any(priors.find(name) for name in ("Resilience", "r.low")):
        raise InputError(Note("series.cmsy_not_priors", file=priors.name))
    studies: dict[str, Study | InputError] = {}
    for position, name in enumerate(priors.text(priors.key)):
        line = priors.layout.lines[priors.key][position]
        try:
            if not name:
                raise InputError(Note("series.cmsy_unnamed", file=priors.name, row=line))
            if name in studies:
                raise InputError(Note("series.cmsy_stock_twice", file=priors.name, row=line, stock=name))
            studies[name] = _study(name, catches, _Settings(priors, position))
        except InputError as error:
            studies[name or f"row {line}"] = error
    return studies


def _study(name: str, catches: Table, settings: _Settings) -> Study:
    years = {"first_year": settings.year("StartYear"), "last_year": settings.year("EndYear")}
    kind = settings.text("btype")
    if kind not in ("", "none", "cpue", "biomass"):
        settings.refuse("btype", "series.cmsy_btype")
    # "None" is also a way to write a missing value.
    unwanted = (not kind and settings.table.find("btype")) or settings.text("force.cmsy") in ("t", "true")
    priors: dict[str, object] = {"r": _growth(settings), "initial_depletion": settings.depletion("stb")}
    final, middle, middle_year = (
        settings.depletion("endb"),
        settings.depletion("intb"),
        settings.year("int.yr"),
    )
    if middle and middle_year is None:
        settings.refuse("intb.low", "series.cmsy_no_middle_year")
    creep = settings.number("e.creep")
    if creep is not None and not -50 < creep < 50:
        settings.refuse("e.creep", "series.cmsy_creep")
    settings.table.finish()

    frame, notes = _series(name, catches, years, with_index=not unwanted, absolute=kind == "biomass")
    first, last = frame.index[0], frame["catch"].last_valid_index()
    if middle and not (middle_year and first < middle_year < last):
        settings.refuse("int.yr", "series.cmsy_middle_year", first=first, last=last)
        settings.table.finish()
    priors |= {f"depletion[{middle_year}]": middle, f"depletion[{last}]": final}
    if "bt" in frame and kind == "biomass":
        priors["q"] = BIOMASS_Q
    elif "bt" in frame and creep:
        priors["creep"] = creep / (100 - creep)
    if not (priors["initial_depletion"] and final):
        notes.append(Note("series.cmsy_not_inferred"))
    written = {
        "title": name,
        "notes": [
            Note("series.cmsy_files", catches=Path(catches.name).name, priors=Path(settings.table.name).name),
            *notes,
        ],
        "data": {"catch": ["catch"], "index": ["bt"] if "bt" in frame else []},
        "priors": {key: prior for key, prior in priors.items() if prior},
    }
    return load_study(written, data=frame.reset_index())


def _growth(settings: _Settings) -> dict[str, object] | None:
    ends = settings.range("r", 10) or RESILIENCE.get(settings.text("Resilience"))
    if not ends:
        settings.refuse("Resilience", "series.cmsy_no_r")
    return {"range": ends, "probability": SURE} if ends else None


def _series(
    name: str, catches: Table, years: dict[str, int | None], *, with_index: bool, absolute: bool
) -> tuple[pd.DataFrame, list[Note]]:
    """Read as any study's table is, so that a fault is reported at its row of the file.

    One value of an `absolute` index is enough, since it gives the stock's size.
    """
    fewest = 1 if absolute else FEWEST_OBSERVATIONS
    stock = Table(reshape.one_stock(catches.layout, name), Reading(missing=ZERO_IS_MISSING), catches.checksum)
    notes, count = [], 0
    if with_index and stock.find("bt"):
        count = stock.by_year(["bt"], gaps=True).loc[years["first_year"] : years["last_year"], "bt"].count()
        stock.finish()
        if 0 < count < fewest:
            notes.append(Note("series.cmsy_few_values", fewest=FEWEST_OBSERVATIONS))
    index = ["bt"] if count >= fewest else []
    data: dict[str, object] = {"file": catches.name, "stock": name, "index": index, **years}
    data |= {"catch": ["ct"]} if stock.find("ct") else {}
    data |= {"missing": ZERO_IS_MISSING} if index else {}
    # CMSY++ reads its four columns by name, and no other.
    data["ignore"] = [
        column for column in stock.columns if "catch" in data or column in stock.layout.unheaded
    ]
    series = read_series(load_study({"data": data, "priors": {"q": BIOMASS_Q} if absolute else {}}))
    if spare := [column for column in stock.layout.unheaded if any(stock.text(column))]:
        notes.append(Note("series.cmsy_unheaded", columns=sorted(spare)))
    if index and (zeros := int((Table(stock.layout, Reading(), "").numbers("bt") == 0).sum())):
        notes.append(Note("series.cmsy_zeros", zeros=zeros))
    frame = pd.DataFrame({"catch": series["catch"].to_pandas().iloc[:, 0]})
    return frame.assign(**{column: series["index"].to_numpy()[:, 0] for column in index}), notes
