"""A table's methods and a Fault take a code and values as a Note does, and add the place themselves."""

import ast

from tests.notes.test_notes import NODES, WORDINGS, fields

IN_TABLE = {"key", "file", "section"}
AT_CELL = IN_TABLE | {"place", "row", "column", "typed"}
ADDED = {
    "Fault": {"key", "place", "section"},
    "say": IN_TABLE,
    "complain": IN_TABLE,
    "complain_at": AT_CELL,
    "refuse": AT_CELL,
    "refuse_value": AT_CELL | {"remedy"},
}


def test_each_call_gives_its_words_their_values():
    checked = 0
    for call in (node for node in NODES if isinstance(node, ast.Call) and node.args):
        added, last = ADDED.get(ast.unparse(call.func).rpartition(".")[2]), call.args[-1]
        if added and isinstance(last, ast.Constant) and last.value in WORDINGS:
            given, worded = {keyword.arg for keyword in call.keywords}, WORDINGS[last.value]
            assert None in given or fields(worded.text + worded.plain) <= given | added, last.value
            assert not given & (added - {"key"}), last.value
            checked += 1
    assert checked > 200
