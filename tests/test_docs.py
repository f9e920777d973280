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


def sections(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
        for field in annotation.model_fields.values():
            yield from sections(field.annotation)
    for argument in typing.get_args(annotation):
        yield from sections(argument)


def defined_in(text):
    """The names that a page defines: at the start of a table's row, alone within one, or set to a value."""
    rows = re.findall(r"^\| ([^|]*`[^|]*)\|(.*)", text, re.M)
    first = re.findall(r"\w+", " ".join(re.findall(r"`[^`]+`", " ".join(row[0] for row in rows))))
    alone = re.findall(r"`(\w+)`", " ".join(row[1] for row in rows))
    return {*first, *alone, *re.findall(r"(\w+)(?:\.\w+)* = ", text)}


@pytest.mark.parametrize(
    "section", dict.fromkeys([*sections(Study), *sections(ProductionKeys), *sections(AgeKeys)])
)
def test_every_key_is_defined_on_a_page_that_is_about_its_section(section):
    keys = set(section.model_fields)
    by_page = [keys & defined_in(text) for page, text in TEXT.items() if page.stem != "architecture"]
    # A word may be a key of several sections, so a page counts only if it defines several keys of this one.
    assert keys == set().union(*(defined for defined in by_page if len(defined) >= min(3, len(keys))))


def test_every_distribution_and_public_name_is_in_the_manual():
    assert set(DISTRIBUTIONS) <= set(re.findall(r"`(\w+)`", TEXT[ROOT / "docs/study-file.md"]))
    assert set(assess.__all__) - defined_in(TEXT[ROOT / "docs/python.md"]) == {"__version__"}
