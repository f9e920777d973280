"""What the brief says of allocation keys and free riders, in each language."""

import re

import numpy as np
import pytest

import assess
from assess.notes.language import LOCALES
from assess.report import brief
from assess.results.language import in_language
from tests.economics.stocks import row
from tests.helpers import every_note
from tests.laws.test_brief import assert_shows


def notes_of(results, language=None):
    document = brief.document(in_language(results, language))
    chapter = next(x for x in document.chapters if x.heading.code == "brief.games")
    return list(every_note([x for x in chapter.blocks if isinstance(x, str)])), document


def said(results):
    return {note.code: note for note in notes_of(results)[0]}


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    return assess.run(assess.copy_example("three-parties", tmp_path_factory.mktemp("three")))


@pytest.mark.slow
def test_the_three_party_example_shows_a_free_rider_with_the_tables_figures(three):
    tables, notes = three.tables, said(three)
    present, joined = (
        tables["coalitions"][tables["coalitions"]["scenario"] == x] for x in ("present fleets", "newcomer")
    )
    everyone, largest = row(present, size=3), row(present, largest=True)
    members = tables["coalition_members"].query(
        "scenario == 'present fleets' and members == @everyone.members"
    )
    terms, keys = tables["acceptable_shares"], tables["sharing_keys"].set_index("key")
    likeliest = keys.drop("bargain").query("acceptable")["p_all_better"].idxmax()
    assert list(notes)[:8].count("sharing.all_gain") and not everyone["holds"]
    assert list(notes).index("free_riders.breaks_up") < list(notes).index("deals.would_hold")
    assert "the Island" in notes["free_riders.most_tempted"] and members["leaving_mean"].argmax() == 2
    claims = {
        "free_riders.breaks_up": [everyone["p_holds"]],
        "free_riders.most_tempted": [members["leaving_mean"].max()],
        "free_riders.largest": [largest["share_of_gain"]],
        "free_riders.largest_stock": [
            largest["depletion"],
            largest["depletion_alone"],
            everyone["depletion"],
        ],
        "free_riders.newcomer_takes": [
            20,
            row(joined, size=3)["total"] - everyone["total"],
            everyone["total"],
        ],
        "sharing.by_advised_rule": [row(tables["advice"], headline=True)["catch"]],
        "sharing.ranges": terms[["lowest", "highest"]].to_numpy().ravel(),
        "sharing.all_at_once": [keys["p_all_better"][likeliest]],
        "sharing.bargain": terms["bargain"],
        "sharing.most_tempted": [
            tables["sharing"].query("key == @likeliest")["gain_by_staying_out"].max(),
            25,
        ],
        "sharing.trade_adds": [keys["trade_adds"][likeliest], 25],
    }
    for code, values in claims.items():
        assert_shows(notes[code], list(values))
    for cells, (key, whole) in zip(notes_of(three)[1].tables[-1].rows, keys.iterrows(), strict=True):
        each = tables["sharing"].query("key == @key")[["share", "p_better"][: 1 + (key != "no agreement")]]
        stock = whole[["depletion", "p_below_limit", "p_ever_below_limit"]]
        assert_shows(" ".join(cells[1:]), [*each.to_numpy().ravel(), *stock])


@pytest.fixture(scope="module")
def hake(tmp_path_factory):
    return assess.run(assess.copy_example("hake-duopoly", tmp_path_factory.mktemp("hake")))


@pytest.mark.long
@pytest.mark.parametrize("language", LOCALES)
def test_both_examples_speak_every_language(three, hake, language):
    for results, code in ((three, "free_riders.most_tempted"), (hake, "sharing.band")):
        english, (notes, document) = said(results), notes_of(results, language)
        sentences = {
            x.code: x for x in notes if x.code.startswith(("sharing.", "free_riders.")) and x.endswith(".")
        }
        assert code in sentences and all(
            (x == english[key]) == (language == "en") for key, x in sentences.items()
        )
        assert any(picture.plot.name == "acceptable_quota" for picture in document.pictures)
    low, high = hake.tables["acceptable_shares"].loc[0, ["lowest", "highest"]]
    assert low < 0.5 < high and low == pytest.approx(1 - high, abs=0.005)
    assert list(map(int, re.findall(r"\d+", sentences["sharing.band"]))) == [
        np.ceil(100 * low),
        np.floor(100 * high),
    ]


def study(count, **game):
    fleets = {name: {"cost_per_effort": 1e5 * (1 + at / 10)} for at, name in enumerate("abcdefghi"[:count])}
    priors = {"r": {"range": [0.35, 0.45]}, "K": 1000, "initial_depletion": 0.4}
    keys = {"priors": priors, "fleets": fleets, "economics": {"price": 1000, "catchability": 1, "years": 12}}
    return assess.run(assess.load_study(keys | {"game": game, "sampler": {"chains": 2, "draws": 20}}))


@pytest.mark.parametrize("count", [2, 3, 5])
def test_an_empty_region_is_said_and_drawn(count):
    notes, document = notes_of(
        study(
            count, type="sharing", catch=45, no_agreement={x: {"rate": 0.2 / count} for x in "abcde"[:count]}
        )
    )
    assert {"sharing.no_key", "sharing.empty", "sharing.needs"} <= {note.code for note in notes}
    assert "sharing.none_shaded" in [note.code for note in every_note([document.pictures[-1].plot.caption])]


def test_no_quota_is_nothing_to_share():
    assert [code for code in said(study(2, type="sharing", catch=0)) if code.startswith("sharing.")] == [
        "sharing.no_quota"
    ]


def test_the_brief_says_when_coalitions_were_not_solved_or_a_newcomer_falls_short():
    strategies = {name: {"race": {"rate": 0.2}, "hold": {"rate": 0.1}} for name in "ab"}
    assert "free_riders.newcomer_falls_short" in said(
        study(2, strategies=strategies, newcomer={"catch": 500})
    )
    strategies = {name: {"hold": {"rate": 0.02}} for name in "bcdefghi"} | {"a": strategies["a"]}
    assert "free_riders.too_many" in said(study(9, strategies=strategies))
