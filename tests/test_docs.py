"""The manual's commands and snippets run, its links lead somewhere, and it names every key."""

import json
import os
import re
import subprocess
import sys
import tomllib
import typing
from pathlib import Path

import pytest

import assess
from assess.study.age import AgeKeys
from assess.study.base import Section
from assess.study.distributions import DISTRIBUTIONS
from assess.study.production import ProductionKeys
from assess.study.schema import Study
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}


def blocks(page):
    found = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", TEXT[page], re.S | re.M)
    return [block for block in found if block[1] != "skip"]


def cases(*languages):
    return pytest.mark.parametrize(
        "page",
        [page for page in PAGES if any(block[0] in languages for block in blocks(page))],
        ids=lambda page: page.stem,
    )


@cases("toml")
def test_study_snippets_load(page):
    for language, note, text in blocks(page):
        if language == "toml" and not note:
            assert assess.load_study(tomllib.loads(text)).model_fields_set == set(tomllib.loads(text))


@pytest.mark.slow
@pytest.mark.long
@cases("sh", "python")
def test_commands_and_scripts_run(page, tmp_path):
    env, script = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}, ""

    def run(*call):
        done = subprocess.run(call, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    for language, note, text in blocks(page):
        action, _, name = note.partition("=")
        if name:
            with (tmp_path / name).open("a" if action == "append" else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "sh":
            run("bash", "-ec", text)
        elif language == "python":
            script += text
    if script:
        run(sys.executable, "-c", script)


@pytest.mark.slow
@pytest.mark.long
def test_the_notebook_runs(tmp_path):
    cells = json.loads((ROOT / "docs" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    script = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    call = [sys.executable, "-c", script + "\nassert results.converged and played.converged"]
    done = subprocess.run(
        call, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "agg"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", TEXT[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for name, field in annotation.model_fields.items():
            yield name
            yield from keys(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys(argument)


def test_every_key_distribution_and_public_name_is_in_the_manual():
    words = set(
        re.findall(r"\w+", " ".join(re.findall(r"`[^`]+`", "".join(TEXT.values()).replace("```", "`"))))
    )
    names = {*keys(Study), *keys(ProductionKeys), *keys(AgeKeys), *DISTRIBUTIONS, *assess.__all__}
    assert names - words == {"__version__"}
