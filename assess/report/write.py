"""Draw a result's report, brief and workbook."""

from pathlib import Path

from assess.inference.progress import announce
from assess.notes import Note
from assess.notes.language import speaking
from assess.report import brief, report
from assess.report.advice.explorer import explorer
from assess.report.render.pdf import as_pdf
from assess.report.render.web import as_html
from assess.report.render.workbook import write_workbook
from assess.results.format import file_names
from assess.results.language import language_of
from assess.results.results import Results


def write_reports(results: Results, folder: Path) -> None:
    """Write report.html, brief.html, brief.pdf and tables.xlsx for these results and each alternative."""
    folder.mkdir(parents=True, exist_ok=True)
    places = file_names(results.alternatives)
    announce(Note("results.drawing"))
    (folder / "report.html").write_bytes(
        as_html(report.document(results), "report.html", alternatives=places)
    )
    announce(Note("results.briefing"))
    sheet = brief.document(results)
    with speaking(language_of(results)):
        (folder / "brief.html").write_bytes(as_html(sheet, "brief.html", explorer=explorer(results)))
    (folder / "brief.pdf").write_bytes(as_pdf(sheet))
    write_workbook(results, folder / "tables.xlsx")
    for name, place in places.items():
        write_reports(results.alternatives[name], folder / "alternatives" / place)
