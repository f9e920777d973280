"""The record of what is said to a user, and the catalogue of its words."""

import ast
import copy
import json
import pickle
import re
from string import Formatter

import numpy as np
import pytest

import assess
from assess.notes import Level, Note
from assess.notes.wording import every_wording, fill
from assess.report import brief, report
from assess.report.render.style import styled
from tests.helpers import ROOT

WORDINGS = every_wording()
AREAS = {code.partition(".")[0] for code in WORDINGS}
NODES = [
    node
    for path in (ROOT / "assess").rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]


def fields(template):
    return {name.partition("[")[0] for _, name, _, _ in Formatter().parse(template) if name}


def test_each_note_has_words_and_gives_them_their_values():
    for call in (node for node in NODES if isinstance(node, ast.Call) and node.args):
        given = {keyword.arg for keyword in call.keywords}
        if getattr(call.func, "attr", "").endswith("complain"):  # these add the place themselves
            given |= {"key", "source", "file", "place", "section"}
        elif getattr(call.func, "id", "") != "Note":
            continue
        for code in (node.value for node in ast.walk(call.args[0]) if isinstance(node, ast.Constant)):
            if isinstance(code, str) and code.partition(".")[0] in AREAS and not code.endswith("_"):
                assert None in given or fields(WORDINGS[code].text + WORDINGS[code].plain) <= given, code


def test_no_words_are_left_unused():
    pages = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "assess").rglob("*.html"))
    named = {node.value for node in NODES if isinstance(node, ast.Constant)} | set(pages.split('"'))
    # A code such as f"tables.title_{stem}" stands for all that start so.
    starts = [getattr(node.values[0], "value", "") for node in NODES if isinstance(node, ast.JoinedStr)]
    families = tuple(start for start in starts if re.fullmatch(r"\w+\.\w+_", str(start)))
    assert not [code for code in WORDINGS if code not in named and not code.startswith(families)]


@pytest.mark.parametrize(
    "saved", sorted((ROOT / "tests/results/saved").iterdir()), ids=lambda path: path.name
)
def test_every_sentence_heading_and_caption_of_a_page_is_a_note(saved):
    results, said = assess.open_results(saved), []
    with styled():
        for heading, blocks in (*brief.contents(results).items(), *report.contents(results).items()):
            said.append(heading)
            for block in filter(None, blocks):
                if isinstance(block, str):
                    said.append(block)
                    continue
                said += block.lines if getattr(block, "look", "") else []  # a list has the plain forms
                said += [getattr(block, part) for part in ("title", "caption") if hasattr(block, part)]
    assert len(said) > 30 and not [text for text in said if not isinstance(text, Note)]


def test_fields_take_lists_years_and_plurals():
    template = "{names:quotes} {names:is|are} in {years:spans}: {count:,} {count:row|rows}"
    values = {"names": ["a", "b"], "years": [1990, 1991, 1995], "count": 1}
    assert fill(template, values) == '"a", "b" are in 1990–1991, 1995: 1 row'


def test_a_note_keeps_its_record_through_json_and_between_processes():
    inner = Note.verbatim("As written {here}.", Level.CAVEAT)
    note = Note("sampling.stopped", key="sampler.time_limit", draws=np.int64(1200), more=[np.inf, inner])
    assert "1,200" in note and note.level == Level.PART
    stored = json.loads(json.dumps(note.saved(), allow_nan=False))
    for again in (Note.restored(stored), pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert again == note and vars(again) == vars(note)
        assert again.values["more"][1].plain == "As written {here}."
