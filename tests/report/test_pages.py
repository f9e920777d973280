"""The report, the brief and the workbook, as their readers meet them."""

import base64
import re
import shutil
from xml.etree import ElementTree

import openpyxl
import pytest
from pypdf import PdfReader

import assess
from assess.report import brief, words
from assess.report.render.web import as_html
from assess.results.language import in_language
from tests.helpers import simulated_stock, study_of

TITLE = '=HYPERLINK("x") <script>window.hacked=1</script> $\\frac{ #panic("x") [/b]'
INDEX, RULE = "$cpue_<b>$", "=2+3 <img src=x onerror=window.hacked=1>"
CAUTION = "Zone F was not surveyed. <script>window.hacked=1</script>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = study_of(
        simulated_stock().rename(columns={"cpue": INDEX}),
        title=TITLE,
        cautions=CAUTION,
        data={"index": [INDEX, "survey"], "simulated": True},
        model={"process_error": False},
        unreported={"peak": {"years": [2010, 2012], "catch": {"range": [5, 30]}}},
        projection={"catch": [0, 120], "rules": {RULE: {"target": 0.8}}},
        economics={"illustrative": True, "price": 1000},
        likelihood={"profile": True},
    )
    out = tmp_path_factory.mktemp("pages") / "out"
    assess.save_results(assess.diagnose(assess.run(study), peels=3), out)
    return out


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags, chromium_sandbox=False)


def visit(browser, path, **options):
    page = browser.new_context(offline=True, viewport={"width": 380, "height": 800}, **options).new_page()
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(path.as_uri())
    assert ([url for url in requests if not url.startswith("data:")], errors) == ([path.as_uri()], [])
    return page


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", "brief.html"])
def test_a_page_opens_offline_on_a_phone_with_names_as_text(browser, folder, name):
    page = visit(browser, folder / name)
    assert page.inner_text("h1") == TITLE
    assert CAUTION in page.inner_text(".notice")
    assert page.evaluate("window.hacked") is None
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    pictures = page.eval_on_selector_all("img", "all => all.map(i => [i.naturalWidth, i.alt.length])")
    assert pictures and all(width > 0 and alt > 20 for width, alt in pictures)


BROKEN_WORDS = """() => [...document.querySelectorAll("td, th")].flatMap(cell => {
    const text = cell.firstChild, range = document.createRange();
    return !text ? [] : [...text.data.matchAll(/[\\p{L}\\d]+/gu)].filter(word => {
        range.setStart(text, word.index);
        range.setEnd(text, word.index + word[0].length);
        return new Set([...range.getClientRects()].map(box => box.top)).size > 1;
    }).map(word => word[0]);
})"""


@pytest.mark.slow
@pytest.mark.parametrize("language", ["en", "fr", "es", "pt"])
def test_the_briefs_tables_fit_a_phone_and_break_no_word(browser, folder, language, tmp_path):
    sheet = brief.document(in_language(assess.open_results(folder), language))
    (tmp_path / "brief.html").write_bytes(as_html(sheet))
    page = visit(browser, tmp_path / "brief.html")
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.get_attribute("html", "lang") == language and page.evaluate(BROKEN_WORDS) == []
    assert (
        page.eval_on_selector_all("table", "all => all.map(table => table.scrollWidth <= 328)") == [True] * 2
    )


@pytest.mark.slow
def test_the_control_moves_through_the_policies(browser, folder):
    page, decision = visit(browser, folder / "brief.html"), assess.open_results(folder).tables["decision"]
    for row in decision.itertuples():
        shown = page.locator(".policy:visible")
        assert shown.locator("h3").inner_text() == ["No fishing", "A catch of 120 t a year", RULE][row.Index]
        assert shown.locator("dd").nth(3).inner_text() == words.percent(row.p_below_limit)
        page.press("#policy", "ArrowRight")
    without_scripts = visit(browser, folder / "brief.html", java_script_enabled=False)
    assert without_scripts.locator(".policy:visible").count() == len(decision) == 3


def test_the_report_has_every_plot_with_names_as_text(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    titles = set(re.findall(r"<figcaption>Figure \d+\. <b>(.*?)\.</b>", html))
    assert titles >= {
        "Kobe plot",
        "Catch",
        "Projections",
        "Fit and residuals",
        "Retrospectives",
        "Hindcasts",
        "Chains",
    }
    pictures = [
        ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)"', html)
    ]
    assert any(INDEX in "".join(picture.itertext()) for picture in pictures)


def test_the_pdf_is_short_and_marks_what_is_made_up_on_its_first_page(folder):
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(folder / "brief.pdf").pages]
    summary = assess.open_results(folder).summary
    assert 2 <= len(pages) <= 3
    assert all(word in pages[0] for word in ("simulated", "illustrative", "#panic", CAUTION))
    assert pages[0].index("simulated") < pages[0].index(CAUTION) < pages[0].index("The advised catch")
    assert "Kobe plot" in pages[0] and "Status by year" in pages[0] and pages[1].startswith("Catch options")
    assert words.amount(summary.loc["MSY", "q50"], "t") in " ".join(pages)
    assert not re.search("posterior|prior|BMSY|R-hat", " ".join(pages))


def test_the_workbook_holds_every_table_and_no_formula(folder):
    book, tables = openpyxl.load_workbook(folder / "tables.xlsx"), assess.open_results(folder).tables
    assert book.sheetnames == ["about", *tables]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.rows for cell in row)
    assert CAUTION in [cell.value for cell in book["about"]["A"]]
    assert book["decision"]["A4"].value == RULE
    assert book["summary"]["B2"].value == pytest.approx(tables["summary"]["mean"][0])
