"""A result keeps the record of what it said, and its pages go by codes."""

import json
import shutil

import pandas as pd
import pytest

import assess
from assess.notes import Level
from assess.report import brief
from assess.report.advice import options
from assess.report.checks import words as trust_words
from assess.results import notices
from tests.helpers import ROOT, codes, every_code, study_of

SAVED = ROOT / "tests/results/saved"
STUDY = {
    "sampler": {"draws": 20, "tune": 20, "retries": 1},
    "projection": {"target": 0.1},
    "cautions": ["Zone F rests on priors."],
    "evaluation": {"years": 4, "replicates": 10, "procedures": {"flat": {"type": "constant-catch"}}},
}


def said(results):
    record = results.record
    lists = [record[key] for key in ("caveats", "assumptions", "evaluation_assumptions")]
    return lists + [verdict["problems"] for verdict in (record["convergence"], *record["attempts"])]


def run_into(folder):
    with pytest.warns(RuntimeWarning, match="NOT CONVERGED"):
        return assess.run(study_of(None, STUDY), folder, reports=False)


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notes") / "out"
    return run_into(folder), folder


def test_notes_come_back_from_the_folder_and_from_a_reused_posterior(ran):
    fresh, folder = ran
    record = json.loads((folder / "run.json").read_text())
    assert len(said(fresh)) == 6 and all(said(fresh)) and record["caveats"] == fresh.record["caveats"]
    assert "advice.target_under_limit" in [entry["code"] for entry in record["notes"]]
    for again in (assess.open_results(folder), reused := run_into(folder)):
        for before, after in zip(said(fresh), said(again), strict=True):
            assert [note.saved() for note in after] == [note.saved() for note in before]
            assert "verbatim" not in codes(after)
    assert codes(notices.sampling(reused)) == ["results.reused", "results.retried"]


def test_the_brief_gives_plain_forms_and_leaves_a_studys_own_words(ran):
    assert trust_words.cautions(ran[0]) == [x.plain for x in ran[0].record["caveats"]]
    assert set(STUDY["cautions"]) <= set(brief.document(ran[0]).opening[0].lines)
    bare = assess.run({"priors": {"r": 0.4, "K": 1000}})
    assert "priors" in bare.record["caveats"][0] and "priors" not in trust_words.first_cautions(bare)[0]


def test_refits_that_did_not_converge_are_known_by_their_code(ran):
    done = assess.diagnose(ran[0], peels=1)
    assert done.tables["checks"].set_index("check").loc["Retrospective", "code"] == "checks.refits_stuck"
    done.record["converged"] = True
    assert "trust.unfinished" in every_code(trust_words.verdict(done))


def test_an_earlier_releases_sentences_keep_their_words_and_gain_their_plain_forms():
    opened = assess.open_results(SAVED / "format-1-ages")
    caveats = opened.record["caveats"]
    assert caveats == json.loads((SAVED / "format-1-ages/run.json").read_text())["caveats"]
    assert [note.level for note in caveats] == [Level.CAVEAT] * 2
    assert "stock-recruit" in " ".join(caveats) and "stock-recruit" not in " ".join(
        trust_words.cautions(opened)
    )
    assert set(codes(opened.record["assumptions"])) == {"verbatim"}
    table = opened.tables["estimates"]
    assert (table["pinned"] == "no").tolist() == table["pinned_down"].str.startswith("no:").tolist()


@pytest.mark.parametrize("saved", sorted(SAVED.iterdir()), ids=lambda path: path.name)
def test_no_caution_of_an_earlier_release_is_lost_from_its_brief(saved):
    caveats = assess.open_results(saved).record["caveats"]
    assert all(len(note.plain) > len(note) / 2 for note in caveats)
    assert [note.plain for note in caveats if note.code == "verbatim"] == [
        x for x in caveats if x.code == "verbatim"
    ]


def test_an_earlier_releases_brief_still_tells_of_creep_and_of_stuck_refits(tmp_path):
    folder = shutil.copytree(SAVED / "format-1", tmp_path / "old")
    creep = (
        "The catch of a unit of effort keeps creeping for 7 years after the last catch, and then stops, for "
        "every fleet and in the long run too."
    )
    record = json.loads((folder / "run.json").read_text())
    record["assumptions"].append(f"{creep} projection.creep_years sets another span.")
    (folder / "run.json").write_text(json.dumps(record | {"converged": True}))
    checks = pd.read_csv(folder / "checks.csv", index_col="check")
    checks.loc["Hindcast", ["verdict", "finding"]] = "warn", "MASE. These refits did not converge: 2004."
    checks.to_csv(folder / "checks.csv")
    opened = assess.open_results(folder)
    assert creep in list(options.blocks(opened))[-1]
    assert "trust.unfinished" in every_code(trust_words.verdict(opened))
