"""No command touches an input or a file that is not ours, and each writes whole or not at all."""

import ast
import errno
import os
import shutil
from itertools import count
from pathlib import Path

import pytest
from typer.main import get_command

import assess
from assess.cli import app
from assess.results.guard import Guard
from tests.helpers import ROOT, refusal, simulated_stock

LOGBOOK = ROOT / "tests/cases/records/standardise-overwrites-input/logbook_records.csv"
SAVED = ROOT / "tests/results/saved"
STUDY = 'data.file = "{}"\nlikelihood.profile = false\nsampler = {{ draws = 20, tune = 20, retries = 0 }}\n'
RECORDS = '[logbooks.boats]\nfile = "{}"\ncatch = "kg"\neffort = "hours"\napproximate = true\n'
# Each command that writes into `out`, with a file that it writes there.
COMMANDS = {
    "run": (["run", "study.toml", "--out", "out", "--no-reports"], "summary.csv"),
    "batch": (["batch", "study.toml", "--out", "out", "--workers", "1"], "status.csv"),
    "standardise": (["standardise", "study.toml", "--out", "out"], "logbook_records.csv"),
    "check": (["check", "study.toml", "--plot", "out/plot.png"], "plot.png"),
    "init": (["init", "stock.csv", "--out", "out/study.toml"], "study.toml"),
    "example": (["example", "abalone-zone-e", "out"], "study.toml"),
    "report": (["report", "out"], "report.html"),
    "diagnose": (["diagnose", "out", "--peels", "1", "--no-reports"], "checks.csv"),
    "update": (
        ["update", str(SAVED / "format-1-empirical"), "study.toml", "--out", "out", "--no-reports"],
        "bridge.csv",
    ),
    "compare": (
        ["compare", str(SAVED / "format-1-ages"), str(SAVED / "format-1-logbook"), "--out", "out"],
        "compared.csv",
    ),
    "export": (["export", str(SAVED / "format-1-games"), "--out", "out"], "brief.docx"),
    "catalogue": (["catalogue", "fr", "--out", "out/fr.po"], "fr.po"),
}
ON_RESULTS = ("report", "diagnose")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def call(name):
    get_command(app).main(COMMANDS[name][0], standalone_mode=False)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_study(name, table):
    """With its table at this path."""
    Path(table).parent.mkdir(exist_ok=True)
    if name == "standardise":
        shutil.copyfile(LOGBOOK, table)
    else:
        simulated_stock().to_csv(table, index=False)
    Path("study.toml").write_text((RECORDS if name == "standardise" else STUDY).format(table))


@pytest.fixture(params=COMMANDS)
def name(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(request.param, "stock.csv")
    return request.param


def test_every_command_is_tried_here():
    assert set(get_command(app).commands) == {*COMMANDS, "reproduce"}  # which writes nothing


def test_only_the_guard_reaches_a_result_folder():
    def imports(path):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        return {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}

    assert not [path for path in (ROOT / "assess").rglob("*.py") if "replacing" in imports(path)]


def test_a_file_that_is_not_ours_is_left_alone(name, tmp_path):
    Path("out").mkdir()
    Path("out", COMMANDS[name][1]).write_text("series,year\nmy,own\n")
    before = files(tmp_path)
    with pytest.raises(assess.InputError):
        call(name)
    assert files(tmp_path) == before


@pytest.mark.parametrize("name", ["run", "batch", "standardise", "check"], indirect=True)
def test_our_own_output_is_replaced_until_a_study_reads_a_file_in_its_place(name, tmp_path):
    call(name)
    call(name)
    write_study(name, f"out/{COMMANDS[name][1]}")
    before = files(tmp_path)
    with refusal("results.is_an_input"):
        call(name)
    assert files(tmp_path) == before


def test_a_failure_leaves_what_was_there(name, tmp_path, monkeypatch):
    if name not in ("init", "example", "catalogue", "compare", "update"):
        call("run" if name in ON_RESULTS else name)
    Path("study.toml").write_text(
        'title = "Changed"\n' + Path("study.toml").read_text().replace('effort = "hours"', "")
    )
    if name != "update":  # which would refuse a year fewer
        Path("stock.csv").write_text("\n".join(Path("stock.csv").read_text().splitlines()[:-1]))
    before, calls = files(tmp_path / "out"), count()

    def full_disk(_):
        if next(calls) >= (name in ("standardise", "example")):  # after one file, where there are several
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises((assess.InputError, OSError), match="No space"):
        call(name)
    assert files(tmp_path / "out") == before


def test_files_that_were_moved_into_place_go_back_if_the_last_cannot(tmp_path, monkeypatch):
    paths = [tmp_path / name for name in "abc"]
    Guard().write(dict.fromkeys(paths[1:], b"old"), bool)
    before, rename = files(tmp_path), Path.rename

    def fail_at_last(path, target):
        if target == paths[-1] and ".new-" in path.name:
            raise OSError(errno.EIO, "failed")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", fail_at_last)
    with refusal("results.cannot_write"):
        Guard().write(dict.fromkeys(paths, b"new"), bool)
    assert files(tmp_path) == before


def test_a_logbook_may_be_standardised_into_its_own_folder_if_no_name_clashes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study("standardise", "logbook_records.csv")
    with refusal("results.is_an_input"):
        assess.standardise("study.toml", ".")
    Path("logbook_records.csv").rename("raw.csv")
    write_study("standardise", "raw.csv")
    assess.standardise("study.toml", ".")
    assert Path("raw.csv").read_bytes() == LOGBOOK.read_bytes() and Path("standardised_index.csv").exists()


def test_a_results_table_that_the_user_has_edited_is_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study("run", "stock.csv")
    results = assess.run("study.toml", out="out", reports=False)
    edited = Path("out/summary.csv").read_text().replace("1", "2")
    Path("out/summary.csv").write_text(edited)
    assert "results.edited" in [note.code for note in assess.open_results("out").record["caveats"]]
    with pytest.raises(assess.InputError) as raised:
        call("report")
    assert raised.value.problems[0].code == "results.edited_table"
    for _ in range(2):
        assess.save_results(results, "out", reports=False)
        assert {path.name: path.read_text() for path in Path("out").glob("*-yours*")} == {
            "summary-yours.csv": edited
        }
    assert Path("out/summary.csv").read_text() != edited
