"""The brief in French, Spanish and Portuguese."""

import re
from xml.etree import ElementTree

import pytest

import assess
from assess.notes import Note
from assess.notes.corrections import is_faithful
from assess.notes.language import Language, speaking
from assess.report import brief, words
from assess.report.render import style
from assess.report.render.page import PageTable, Picture
from assess.results.language import in_language
from tests.helpers import ROOT, command, refusal, study_of
from tests.notes.catalogues import TRANSLATED, entries, messages

SAVED = ROOT / "tests/results/saved"
each_language = pytest.mark.parametrize("language", TRANSLATED)


@each_language
def test_every_message_of_the_brief_has_a_translation_with_its_placeholders(language):
    translated = entries(language)
    assert {code: entry.id for code, entry in translated.items()} == messages()
    assert not [code for code, x in translated.items() if x.fuzzy or not is_faithful(code, x.string)]


@pytest.mark.parametrize(
    "wrong",
    [
        "",
        "{catch}",
        "{year} {prise}",
        "{year} {catch:.0%}",
        "{year} {catch} {",
        "{year} {catch.__class__}",
        "{year} {catch!r}",
        "{year} {catch} {n:a|b}",
    ],
)
def test_a_changed_placeholder_is_seen(wrong):
    assert is_faithful("bases.advised", "{catch} en {year}") and not is_faithful("bases.advised", wrong)


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("fr", ["12 300 t", "0,25 t", "1,5 million de t", "2,0 millions de t", "35 %"]),
        ("es", ["12.300 t", "0,25 t", "1,5 millones de t", "2,0 millones de t", "35 %"]),
        ("pt", ["12 300 t", "0,25 t", "1,5 milhões de t", "2,0 milhões de t", "35%"]),
    ],
)
def test_numbers_take_their_languages_marks_and_plurals(language, expected):
    with speaking(Language(language)):
        shown = [
            words.amount(12_345, "t", 3),
            *(words.amount(x, "t") for x in (0.25, 1.5e6, 2e6)),
            words.percent(0.35),
        ]
        assert style.label(shown[0]) == shown[0]
        assert "2025" in Note("bases.advised_zero", year=2025)
    assert [" ".join(text.split()) for text in shown] == expected
    assert words.amount(0.25, "t") == "0.25 t"


def everything_said(sheet):
    for block in [
        *sheet.opening,
        *(block for chapter in sheet.chapters for block in [chapter.heading, *chapter.blocks]),
    ]:
        if isinstance(block, Picture):
            yield from (block.plot.title, block.plot.caption)
            yield from (node.text or "" for node in ElementTree.fromstring(block.svg).iterfind(".//{*}text"))
        elif isinstance(block, PageTable):
            yield from (block.caption, *block.columns, *(cell for cells in block.rows for cell in cells))
        else:
            yield from getattr(block, "lines", [block])
    yield from (sheet.kind, *sheet.alarm.lines)


@pytest.mark.parametrize("saved", sorted(SAVED.iterdir()), ids=lambda path: path.name)
def test_a_released_results_brief_is_wholly_translated_with_the_same_figures(saved):
    results = assess.open_results(saved)
    users = [*results.study.cautions, *(x.title for x in results.study.fleets.values() if x.title)]
    users += (
        [keys.title for keys in results.study.evaluation.procedures.values() if keys.title]
        if results.study.evaluation
        else []
    )
    english = " ".join(everything_said(brief.document(results)))
    for language, term in zip(TRANSLATED, ("RMD", "RMS", "RMS"), strict=True):
        text = " ".join(everything_said(brief.document(in_language(results, language))))
        figures = [set(re.findall(r"\d+", said)) for said in (text, english)]
        assert figures[0] == figures[1]
        for written in users:
            text = re.sub(re.escape(written), "", text, flags=re.I)
        assert term in text and not re.findall(r"\b(?:the|of|and|is|MSY|catch|year)\b|\d\.\d\d?\b", text)


@pytest.fixture(scope="module")
def french():
    return assess.run(study_of(language="fr"))


def test_a_studys_language_is_its_briefs_and_not_its_reports(french, tmp_path):
    assess.save_results(french, tmp_path / "out")
    pages = [(tmp_path / "out" / f"{name}.html").read_text(encoding="utf-8") for name in ("brief", "report")]
    assert 'lang="fr"' in pages[0] and "advised" not in pages[0]
    assert 'lang="en"' in pages[1] and "The advised catch" in pages[1]
    assert "RMD" in assess.figures(french)["summary"].axes[1].get_title("left")


def test_a_study_translates_its_own_words():
    phrases = {"Hake": "Merlu", "the boats": "les navires", "Zone F is shut.": "La zone F est fermée."}
    keys = {
        "title": "Hake",
        "cautions": "Zone F is shut.",
        "translations": {"fr": phrases},
        "priors": {"r": 0.4, "K": 1000},
    }
    keys |= {
        "fleets": {"a": {"title": "the boats", "price": 1}},
        "game": {"strategies": {"a": {"more": {"rate": 0.2}, "less": {"rate": 0.1}}}},
    }
    results = assess.run(keys)
    for language, said, unsaid in (("fr", phrases.values(), phrases), ("es", phrases, phrases.values())):
        sheet = brief.document(in_language(results, language))
        text = " ".join([sheet.title, *everything_said(sheet)])
        assert all(x in text for x in said) and not any(x in text for x in unsaid)


def corrected(folder, code, words):
    path = assess.copy_catalogue("fr", folder / "mine.po")
    text = path.read_text(encoding="utf-8")
    path.write_text(
        re.sub(rf'(msgctxt "{code}".*?msgstr ).*?\n\n', rf'\1"{words}"\n\n', text, flags=re.S),
        encoding="utf-8",
    )
    return path


@pytest.mark.slow
def test_a_correction_stays_with_the_result(french, tmp_path):
    path = corrected(tmp_path, "bases.advised", "TAC {year} : {catch}.")
    assess.save_results(french, tmp_path / "out", reports=False, language="en")
    assert command("report", tmp_path / "out", "--language", "fr", "--catalogue", path).returncode == 0
    path.unlink()
    assert (
        brief.document(assess.open_results(tmp_path / "out"))
        .chapters[0]
        .blocks[0]
        .lines[0]
        .startswith("TAC 2025 : ")
    )


def test_a_bad_language_or_correction_is_refused_by_name(french, tmp_path):
    path = corrected(tmp_path, "bases.advised", "TAC {année} : {catch}.")
    with refusal("language.changed_placeholder", message="bases.advised"):
        assess.check(study_of(language="fr", catalogue=str(path)))
    with refusal("language.other_language"):
        in_language(french, "es", path)
    with refusal("language.unknown", given="de"):
        assess.export(french, tmp_path / "out", language="de")
    for content in (
        b"\xff\xfe\x00",
        b"",
        b"year,catch\n1,2\n",
        b'msgctxt "brief.basis"\nmsgid "The basis"\nmsgstr La base"\n',
    ):
        path.write_bytes(content)
        with refusal("language.unreadable"):
            in_language(french, "fr", path)
