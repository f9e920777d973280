"""The command, run as a user runs it."""

import json
import os
import pty
import subprocess
import sys

import pytest
from pypdf import PdfReader

import assess
from tests.helpers import command, refusal, simulated_stock, write_study


@pytest.mark.parametrize(
    "arguments", [["--help"], ["run", "bad.toml", "--out", "out"], ["check", "study.toml"]]
)
def test_help_and_refusals_do_not_import_pymc(tmp_path, arguments):
    (tmp_path / "bad.toml").write_text("[modle]")
    write_study(tmp_path, table=simulated_stock().assign(cpue=0))
    done = command(*arguments, cwd=tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == (0 if arguments == ["--help"] else 2)
    assert "pymc\n" not in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_fit_that_did_not_converge_says_so_first_everywhere(tmp_path):
    study = write_study(
        tmp_path, 'title = "[bold]A\\u001b[2J"\nsampler = { draws = 20, tune = 20, retries = 0 }'
    )
    ours, theirs = pty.openpty()
    call = [sys.executable, "-m", "assess", "run", study, "--out", tmp_path / "out"]
    with subprocess.Popen(
        call, stdout=subprocess.PIPE, stderr=theirs, text=True, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(theirs)
        bars = b""
        with pytest.raises(OSError):
            while True:
                bars += os.read(ours, 65536)
        printed = run.stdout.read()
    assert run.returncode == 3
    assert b"Drawing the report" in bars
    assert printed.startswith("NOT CONVERGED") and "[bold]A [2J" in printed and "Default priors" in printed
    assert json.loads((tmp_path / "out" / "run.json").read_text())["converged"] is False
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert report.index("Not converged") < report.index("<h1>")
    assert (
        PdfReader(tmp_path / "out" / "brief.pdf")
        .pages[0]
        .extract_text()
        .startswith("The calculation did not converge")
    )


@pytest.mark.parametrize("name", assess.examples())
def test_each_example_copies_with_its_data_and_never_over_a_users_changes(tmp_path, name):
    study = assess.copy_example(name, tmp_path)
    assert assess.check(study).title == assess.examples()[name]
    study.write_text("mine")
    with refusal("run.file_exists"):
        assess.copy_example(name, tmp_path)
    assert study.read_text() == "mine"


def test_init_writes_a_study_that_check_shows(tmp_path):
    simulated_stock().to_excel(tmp_path / "stock.xlsx", index=False)
    shown = str(assess.check(assess.init_study(tmp_path / "stock.xlsx")))
    assert f"{simulated_stock()['cpue'][24]}" in shown
    assert "sigma[cpue]: LogNormal(median=0.15, sigma=0.8) (default)" in shown
    assert "MSY_ratio: InverseGamma" in shown


def test_the_public_api_is_all_there():
    assert all(callable(getattr(assess, name)) for name in assess.__all__ if name != "__version__")
