"""Windows' documented refusals, played by mocks. None of this has been run on Windows itself."""

import io
import os
import sys
from pathlib import Path

import pytest

import assess
from assess import cli, parallel, store
from assess.cli import terminal
from assess.results import folder, windows
from assess.workflow import run, saved
from tests.helpers import refusal

PRIORS = {"priors": {"r": 0.2, "K": 10}}


@pytest.fixture(scope="module")
def results():
    return assess.run(PRIORS)


@pytest.fixture
def out(results, tmp_path):
    assess.save_results(results, tmp_path / "out", reports=False)
    return tmp_path / "out"


@pytest.fixture
def excel(monkeypatch):
    """Opens a file, after which neither it nor any folder above it can be renamed."""
    held, rename = [], os.rename

    def refusing(source, target):
        if any(path.is_relative_to(source) for path in held):
            raise PermissionError(13, "Access is denied", str(source))
        rename(source, target)

    monkeypatch.setattr(os, "rename", refusing)
    monkeypatch.setattr(folder, "_exchange", lambda a, b: False)
    monkeypatch.setattr(windows, "PAUSES", (0,))
    return held.append


def test_an_open_file_is_named_before_any_work(out, excel, monkeypatch):
    excel(out / "summary.csv")
    monkeypatch.setattr(run, "sample", lambda model: pytest.fail("it sampled"))
    monkeypatch.setattr(assess, "diagnose", lambda *a, **k: pytest.fail("it refitted"), raising=False)
    for work in (lambda: assess.run({"priors": {"r": 0.3, "K": 10}}, out), lambda: cli.diagnose(out)):
        with refusal("results.cannot_replace", words="Close summary\\.csv"):
            work()
    assert list(out.parent.iterdir()) == [out]


def test_a_file_opened_during_the_work_loses_none_of_it(out, excel):
    results = saved.open_to_replace(out)
    results.record["refit_tables"] = []
    excel(out / "summary.csv")
    with pytest.raises(OSError, match=r"out-new.*Close summary\.csv"):
        saved.save_back(results, out, reports=False)
    assert "refit_tables" in assess.open_results(out.with_name("out-new")).record
    assert "refit_tables" not in assess.open_results(out).record


def test_a_brief_hold_is_waited_out(tmp_path):
    answers = [PermissionError(), None]

    def move(target):
        if error := answers.pop(0):
            raise error

    windows.patiently(move, tmp_path)
    assert not answers


@pytest.mark.parametrize(
    ("name", "refused"),
    [
        ("aux", refusal("results.bad_name", words="device")),
        ("Com1.results", refusal("results.bad_name", words="device")),
        ("what?", refusal("results.bad_name", words="allows none")),
        ("end.", refusal("results.bad_name", words="allows none")),
        ("x" * 120, refusal("results.too_deep", words="limit")),
    ],
)
def test_names_that_windows_refuses_are_found_first(tmp_path, monkeypatch, name, refused):
    monkeypatch.setattr(windows, "in_use", lambda: True)
    monkeypatch.setattr(windows, "_long_paths_allowed", lambda: False)
    with refused:
        folder.require_replaceable(tmp_path / ("y" * 60) / name)


def test_the_cache_is_trusted_only_inside_the_users_profile(tmp_path, monkeypatch):
    import platformdirs

    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path / "me" / "cache")
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "me")
    monkeypatch.setattr(sys, "platform", "win32")
    for place, trusted in (("me", True), ("everyone", False)):
        monkeypatch.setenv("ASSESS_CACHE", str(tmp_path / place))
        assert (store.cache_folder() is not None) == trusted
    assert parallel._most_workers() <= 61


@pytest.mark.parametrize(("page", "place"), [("cp437", "Côte"), ("ascii", "Cote")])
def test_a_console_that_lacks_our_characters(monkeypatch, page, place):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), page, newline=""))
    terminal.say("Côte: −5 in 1990–1995…")
    assert console.buffer.getvalue().decode(page) == f"{place}: -5 in 1990-1995...\n"


def test_a_path_with_backslashes_says_how_to_write_it(tmp_path):
    (tmp_path / "study.toml").write_text('[data]\nfile = "data\\new.csv"\n')
    with pytest.raises(assess.InputError, match="forward slashes"):
        assess.check(tmp_path / "study.toml")
