"""Draw a result's report, brief and workbook."""

import json
from dataclasses import asdict
from pathlib import Path

from assess.inference.progress import announce
from assess.notes import Note
from assess.report import brief, report
from assess.report.advice.explorer import explorer
from assess.report.checks import words as trust_words
from assess.report.render import page
from assess.report.render.style import styled
from assess.report.render.workbook import write_workbook
from assess.report.words import VOCABULARY
from assess.results import notices
from assess.results.format import file_names
from assess.results.results import Results


def write_reports(results: Results, folder: Path) -> None:
    """Write report.html, brief.html, brief.pdf and tables.xlsx for these results and each alternative."""
    folder.mkdir(parents=True, exist_ok=True)
    announce(Note("results.drawing"))
    with styled():
        (folder / "report.html").write_text(report.render(results), encoding="utf-8")
        announce(Note("results.briefing"))
        _write_brief(results, folder)
    write_workbook(results, folder / "tables.xlsx")
    for name, place in file_names(results.alternatives).items():
        write_reports(results.alternatives[name], folder / "alternatives" / place)


def _write_brief(results: Results, folder: Path) -> None:
    import matplotlib
    import typst

    sections, record = brief.sections(results), results.record
    starts = [start for start, _ in VOCABULARY]
    bands = [
        Note("brief.band", word=Note(code), start=start, end=end - 1)
        for (start, code), end in zip(VOCABULARY[1:-1], starts[2:], strict=True)
    ]
    footer = Note(
        "brief.footer",
        least=Note(VOCABULARY[0][1]),
        bands=bands,
        most=Note(VOCABULARY[-1][1]),
        version=record["versions"]["assess"],
    )
    content = {
        "title": results.study.title,
        "alarm": Note("page.approximate") if notices.approximate(results) else Note("page.not_converged"),
        "kind": Note("brief.kind"),
        "problems": trust_words.problems(results),
        "warnings": [note for note in notices.marks(results) if note.code == notices.SIMULATED],
        "cautions": trust_words.cautions(results),
        "footer": footer,
    }
    html = page.html("brief.html", **content, sections=sections, explorer=explorer(results))
    (folder / "brief.html").write_text(html, encoding="utf-8")
    # Passed as data, so that nothing a user wrote is read as Typst.
    data = json.dumps(content | {"sections": list(map(asdict, sections))}, ensure_ascii=False)
    pdf = typst.compile(
        str(Path(page.__file__).parent / "templates" / "brief.typ"),
        font_paths=[str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")],
        sys_inputs={"brief": data},
    )
    (folder / "brief.pdf").write_bytes(pdf)
