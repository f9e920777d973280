"""What tests of several parts share."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import assess
from assess.api.sources import ready_made
from assess.inference.draws import quantities
from assess.inference.fit import sample
from assess.report import brief
from assess.report.render.style import styled
from assess.stock.future import GROWTH
from assess.study.load import changed
from assess.workflow.prepare import build

ROOT = Path(__file__).parent.parent
QUICK = {"sampler": {"draws": 500, "tune": 300}, "likelihood": {"profile": False}}


def lognormal(median, sigma):
    return {"dist": "LogNormal", "median": median, "sigma": sigma}


def simulated_stock(years=25, seed=0, r=0.3, K=1000.0, noise=0.1):
    """A Schaefer stock that is fished down and then rested, with a CPUE and a survey every other year."""
    rng = np.random.default_rng(seed)
    rates = r * np.interp(np.arange(years) % 25, [0, 12, 24], [0.1, 0.95, 0.25])
    biomass = [K]
    for rate in rates:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / K) - rate))
    biomass = np.array(biomass[:-1])
    cpue, survey = (q * biomass * np.exp(noise * rng.standard_normal(years)) for q in (0.002, 0.6))
    survey[::2] = np.nan
    table = {"year": 2000 + np.arange(years), "catch": rates * biomass, "cpue": cpue, "survey": survey}
    return pd.DataFrame(table).round(4)


def study_of(table=None, *changes, **more):
    """A quick study of a table's CPUE, with changes made as an alternative makes them."""
    study = assess.load_study(
        {"data": {"index": ["cpue"]}} | QUICK, data=simulated_stock() if table is None else table
    )
    for change in (*changes, more):
        study = changed(study, change)
    return study


def published_study(path, **changes):
    """A study that only names the columns of one of the published production data sets."""
    table = pd.read_csv(path)
    data = {"file": str(path), "catch": "catch"}
    data["index"] = [name for name in table if name not in ("year", "catch") and not name.endswith("_cv")]
    if table["catch"].isna().any():
        data["blank_catch"] = "drop"
    return changed(assess.load_study({"title": path.stem, "data": data}), changes)


def jabba_study(shared, name, **changes):
    """With the priors of the long JABBA runs in expected/jabba_posterior.csv."""
    preset = {"model": {"preset": "jabba"}}
    if name == "iccat_swos":
        preset["model"]["added_index_sd"] = 0.2
        preset["priors"] = {"r": lognormal(0.42, 0.37), "K": lognormal(250_000, 0.83255)}
        preset["priors"]["initial_depletion"] = lognormal(1, 0.24622)
    return changed(published_study(shared / "data" / "production" / f"{name}.csv", **preset), changes)


def posterior_draws(study):
    """Each quantity's draws, flat, and the fit."""
    fit = sample(build(study))
    return {
        name: draws.ravel() for name, draws in quantities(fit.tree["posterior"].to_dataset()).items()
    }, fit


def stock_of(study, model):
    """The Stock of an operating model that a test has made, under a study's keys."""
    return assess.Stock(study, ready_made(study, model))


def played(study, model):
    return stock_of(study, model).play(tables=True)


def advised(study, model):
    return stock_of(study, model).advise(tables=True)


class Shocks:
    """A year's random stream that gives these numbers, by draw, for the stock's main error."""

    calm = False

    def __init__(self, shocks):
        self.shocks = np.asarray(shocks, float)

    def normal(self, purpose, count=1):
        return self.shocks.reshape(len(self.shocks), -1) if purpose == GROWTH else np.zeros((1, count))


class refusal:
    """A block that must raise InputError, with a problem of this code, study key and values.

    `words` is a pattern for its text, where the wording is the point.
    """

    def __init__(self, code=None, key=None, *, words="", **values):
        self.code, self.key, self.words, self.values = code, key, words, values

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        assert error is not None, f"nothing was refused, though {vars(self)} was expected"
        if not isinstance(error, assess.InputError):
            return False
        assert any(map(self._is, error.problems)), [vars(note) | {"text": note} for note in error.problems]
        return True

    def _is(self, note):
        named = self.code in (None, note.code) and self.key in (None, note.key)
        return named and self.values.items() <= note.values.items() and re.search(self.words, note)


def codes(notes):
    return [note.code for note in notes]


def every_note(notes):
    """These notes, and all those that are among their values."""
    for note in notes:
        if isinstance(note, list):
            yield from every_note(note)
        elif isinstance(note, assess.Note):
            yield note
            yield from every_note(note.values.values())


def every_code(notes):
    return codes(every_note(notes))


def brief_text(results, *headings):
    """The sentences of the brief in English, under these headings or all."""
    with styled():
        chapters = brief.contents(results).items()
        blocks = [
            block for heading, blocks in chapters if heading in (headings or [heading]) for block in blocks
        ]
    return " ".join(
        line
        for block in filter(None, blocks)
        for line in getattr(block, "lines", [block])
        if isinstance(line, str)
    )


def command(*arguments, cwd=None, **options):
    call = [sys.executable, "-m", "assess", *map(str, arguments)]
    return subprocess.run(call, cwd=cwd, capture_output=True, text=True, **options)


def write_study(folder, text="", table=None):
    folder.mkdir(parents=True, exist_ok=True)
    (simulated_stock() if table is None else table).to_csv(folder / "stock.csv", index=False)
    usual = 'data = { file = "stock.csv", index = ["cpue"] }\nlikelihood.profile = false\n'
    (folder / "study.toml").write_text(usual + text, encoding="utf-8")
    return folder / "study.toml"
