"""The declared tables agree with the releases, with fresh runs and with the manual."""

import json
import re

import pandas as pd
import pytest

import assess
from assess.production.model import ProductionModel
from assess.results.tables import TABLES, check_tables, declaration
from tests.helpers import ROOT, study_of

SAVED = sorted(path.parent for path in (ROOT / "tests/results/saved").rglob("run.json"))
PLAYERS = ("north", "south")


def released(studies):
    """Each recorded result's tables, with their columns and no rows."""
    for study in studies.values():
        yield {stem: pd.DataFrame(columns=names.split()) for stem, names in study["tables"].items()}
        yield from released(study["alternatives"])


@pytest.mark.parametrize("path", sorted((ROOT / "tests/released").glob("*.json")), ids=lambda path: path.stem)
def test_every_released_table_and_column_is_declared(path):
    for tables in released(json.loads(path.read_text())["studies"]):
        check_tables(tables, strict=True)


@pytest.mark.parametrize("folder", SAVED, ids=lambda folder: folder.name)
def test_saved_results_match(folder):
    check_tables({path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}, strict=True)


def test_a_fit_with_advice_refits_and_an_ensemble_matches():
    study = study_of(
        data={"index": ["cpue", "survey"]},
        model={"process_error": False},
        economics={"price": 1000, "illustrative": True},
        projection={"catch": [0, 60]},
        alternatives={"fox": {"model": {"type": "fox"}}},
        ensemble={"main": 1, "fox": 1},
    )
    tables = assess.diagnose(assess.run(study), peels=2).tables
    check_tables(tables, strict=True)
    assert {"projection", "comparison", "retrospective", "hindcast", "dropped_index"} <= set(tables)
    assert {stem.removeprefix("ensemble_") for stem in tables if stem.startswith("ensemble_")} == {
        "summary", "kobe", "projection", "decision", "kobe_matrix", "safe_catch", "target", "threshold_risks",
        "advice",
    }  # fmt: skip


def test_each_type_of_game_matches():
    # Both fishing hard ruins the stock, so this is a game of chicken, which has a mixed equilibrium.
    chicken = {"race": {"rate": 0.27}, "hold": {"rate": 0.03}}
    study = {
        "priors": {"r": {"range": [0.38, 0.42]}, "K": {"range": [900, 1100]}, "initial_depletion": 0.5},
        "economics": {"price": 10, "cost_per_effort": 1000, "catchability": 1, "illustrative": True},
        "fleets": {name: {"share": 0.5} for name in PLAYERS},
        "games": {
            "cells": {"strategies": dict.fromkeys(PLAYERS, chicken), "detection": 0.5, "years": 50},
            "steady": {"type": "steady-state"},
            "paths": {"type": "dynamic", "years": 5, "periods": 1, "draws": 5},
        },
        "sampler": {"draws": 250},
    }
    tables = assess.run(study).tables
    check_tables(tables, strict=True)
    assert {"payoffs", "mixed_equilibria", "regimes", "dynamic_paths"} <= set(tables)
    assert "fine_if_caught" in tables["enforcement"]


def test_every_missing_column_is_named():
    tables = {
        "mase": pd.DataFrame(columns=["series"]),
        "ensemble_kobe": pd.DataFrame(columns=["quadrant", "overfished"]),
    }
    with pytest.raises(ValueError, match="mase lacks mase; ensemble_kobe lacks overfishing, probability"):
        check_tables(tables)


def test_what_is_not_declared_is_a_fault_only_when_strict():
    tables = {"tags": pd.DataFrame(columns=["year"]), "mase": pd.DataFrame(columns=["series", "mase", "n"])}
    check_tables(tables)
    assert declaration("tags") is declaration("ensemble_tags") is None
    with pytest.raises(ValueError, match="tags is not declared; mase has the undeclared n"):
        check_tables(tables, strict=True)


def test_a_run_keeps_a_models_own_table_and_stops_at_a_broken_declared_one(monkeypatch, tmp_path):
    study, own = study_of(model={"process_error": False}), pd.DataFrame({"year": [2001], "returned": [3]})
    monkeypatch.setattr(ProductionModel, "tables", lambda *_: {"tags": own})
    assess.run(study, tmp_path / "out", reports=False)
    pd.testing.assert_frame_equal(assess.open_results(tmp_path / "out").tables["tags"], own)
    monkeypatch.setattr(ProductionModel, "tables", lambda *_: {"vpa": own})
    with pytest.raises(ValueError, match="vpa lacks age, numbers, F"):
        assess.run(study, tmp_path / "out", reports=False)


def test_the_manual_names_every_table():
    pages = {page.name: page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md")}
    named = set(re.findall(r"`(\w+)\.csv`", "".join(pages.values())))
    # Elsewhere a bare word may be a study key, such as `projection`.
    named |= set(re.findall(r"`(\w+)`", pages["results.md"]))
    assert set(TABLES) - named == set()
    assert "`ensemble_*.csv`" in pages["results.md"]
