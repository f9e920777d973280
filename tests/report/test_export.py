"""The Word files, and the figures and tables beside them."""

import io
import re
import shutil
import subprocess
from html import unescape

import docx
import pandas as pd
import pytest
from pypdf import PdfReader

import assess
from assess.report import brief, report
from assess.report.render import columns
from assess.report.render.page import PageTable
from assess.report.render.pdf import as_pdf
from assess.report.render.web import as_html
from assess.results.language import in_language
from tests.helpers import refusal, study_of

TITLE = '=1+1 <w:p/> {SEQ x} #panic("x") *b* \x07 ' + "long " * 60
FLEET = "<b>Ñandú</b> & $x$ _y_"


@pytest.fixture(scope="module")
def results():
    fleets = {name: {"share": 0.5, "current_effort": 1, "cost_per_effort": 5000} for name in "ab"}
    fleets["a"]["title"] = FLEET
    choices = {"keep": {"effort_multiple": 1}, "cut": {"effort_multiple": 0.5}}
    game = {"years": 10, "strategies": dict.fromkeys("ab", choices)}
    rules = {"=2+3": {"target": 0.8}}
    return assess.run(
        study_of(title=TITLE, fleets=fleets, game=game, economics={"price": 900}, projection={"rules": rules})
    )


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    assess.export(results, out := tmp_path_factory.mktemp("export"), language="fr")
    return out


def squeezed(text):
    return re.sub(r"[\s\x07]", "", text)


def test_word_has_real_headings_captions_and_tables(results, folder):
    for name, document in (
        ("brief", brief.document(in_language(results, "fr"))),
        ("report", report.document(results)),
    ):
        file = docx.Document(folder / f"{name}.docx")
        by_style = (
            pd.Series([x.text for x in file.paragraphs])
            .groupby([x.style.name for x in file.paragraphs])
            .agg(list)
        )
        assert by_style["Title"] == [TITLE.replace("\x07", " ")]
        assert by_style["Heading 1"] == [chapter.heading for chapter in document.chapters]
        assert len(by_style["Caption"]) == len(document.tables) + len(document.pictures)
        assert file.element.xml.count("SEQ ") == len(by_style["Caption"]) + 1  # and the title's, as text
        assert [len(shape._inline.docPr.get("descr")) > 20 for shape in file.inline_shapes] == [True] * len(
            document.pictures
        )
        assert [[cell.text for cell in row.cells] for row in file.tables[0].rows] == [
            document.tables[0].columns,
            *document.tables[0].rows,
        ]
        assert round(file.sections[0].page_width.mm) == 210


def test_the_three_forms_say_the_same_with_a_users_words_as_text(results, folder):
    sheet, file = brief.document(in_language(results, "fr")), docx.Document(folder / "brief.docx")
    forms = [
        "".join(node.text or "" for node in file.element.iterfind(".//{*}t")),
        unescape(re.sub("<[^>]*>", "", as_html(sheet).decode())),
        "".join(
            page.extract_text().rpartition("\n")[0] for page in PdfReader(io.BytesIO(as_pdf(sheet))).pages
        ),
    ]
    blocks = [block for chapter in sheet.chapters for block in chapter.blocks]
    said = [
        TITLE,
        FLEET,
        *(line for x in blocks for line in getattr(x, "lines", [x]) if isinstance(line, str)),
    ]
    said += ["".join(cells) for table in sheet.tables for cells in [table.columns, *table.rows]]
    for form in map(squeezed, forms):
        assert not [words for words in said if squeezed(words) not in form]


def test_every_figure_and_table_is_a_file(results, folder):
    names = set(assess.figures(results))
    assert {path.name for path in (folder / "figures").iterdir()} == {
        f"{x}.{kind}" for x in names for kind in ("png", "svg")
    }
    assert "Kobe" in (svg := (folder / "figures/summary.svg").read_text(encoding="utf-8")) and "RMD" in svg
    assert {path.stem for path in (folder / "tables").iterdir()} > {
        *results.tables,
        "brief-table-1",
        "report-table-1",
    }
    assert pd.read_csv(folder / "tables/advice.csv")["catch"].tolist() == pytest.approx(
        results.tables["advice"]["catch"].tolist()
    )
    assert "\n'=2+3," in (folder / "tables/brief-table-2.csv").read_text(encoding="utf-8")


def test_a_second_export_replaces_the_first_but_never_an_edited_file(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "out")
    (out / "figures/mine.png").write_text("mine")
    bare = assess.run({"priors": {"r": 0.4, "K": 1000}})
    written = assess.export(bare, out)
    assert set(out.rglob("*.*")) == {*written, out / "figures/mine.png", out / "export.json"}
    (file := docx.Document(out / "brief.docx")).add_paragraph("The chair's remarks")
    file.save(out / "brief.docx")
    with refusal("results.edited_copy"):
        assess.export(bare, out)
    assert docx.Document(out / "brief.docx").paragraphs[-1].text == "The chair's remarks"


def test_a_table_too_wide_for_the_page_is_split_and_repeats_what_names_its_rows():
    rows = [["game", player, *["−12,000,000,000"] * 12] for player in ("north", "south")]
    parts = columns.parts(PageTable("", ["game", "player", *"abcdefghijkl"], rows))
    assert len(parts) > 1 and all(part.columns[:2] == [0, 1] for part in parts)
    assert [column for part in parts for column in part.columns[2:]] == list(range(2, 14))
    assert [sum(part.widths) for part in parts] == pytest.approx([columns.TEXT_WIDTH] * len(parts))


@pytest.mark.slow
@pytest.mark.long
def test_libreoffice_shows_every_word_of_every_table_whole(results, folder, tmp_path):
    if not (shutil.which("soffice") and shutil.which("lowriter") and shutil.which("pdftotext")):
        pytest.skip("LibreOffice Writer or pdftotext is not installed")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for name, document in (
        ("brief", brief.document(in_language(results, "fr"))),
        ("report", report.document(results)),
    ):
        call = [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            "pdf",
            "--outdir",
            tmp_path,
            folder / f"{name}.docx",
        ]
        subprocess.run(call, check=True, capture_output=True)
        shown = subprocess.run(
            ["pdftotext", "-layout", tmp_path / f"{name}.pdf", "-"], capture_output=True, encoding="utf-8"
        ).stdout
        cells = " ".join(
            cell for table in document.tables for cells in [table.columns, *table.rows] for cell in cells
        )
        assert not set(re.findall(r"[^\W_]+", cells)) - set(re.findall(r"[^\W_]+", shown))
