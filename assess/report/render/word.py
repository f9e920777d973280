"""A document as a Word file, with the headings, tables and captions that Word itself knows."""

import io
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from assess.notes.language import LOCALES
from assess.report.render.columns import PADDING, TEXT_WIDTH, Part, parts
from assess.report.render.page import PANELS, TONES, UNPRINTABLE, Block, Document, PageTable, Panel, Picture
from assess.report.render.style import INK, PALE
from assess.results.signatures import MAKER

FONT, MUTED = "Arial", "#52606d"
CELL, SMALL = "Table Text", "Small Print"
# Each style's size of type and the space above and below it, in points, and its colour.
STYLES = {
    "Normal": (9.5, 0, 5, INK),
    "Title": (18, 0, 6, INK),
    "Heading 1": (12, 10, 5, INK),
    "Caption": (8, 6, 3, MUTED),
    CELL: (8, 2, 2, INK),
    SMALL: (8, 6, 0, MUTED),
}
LONGEST_PROPERTY = 255  # letters, which is the format's limit
KEPT_WHOLE = 14  # rows; a longer table may run over a page


def as_word(document: Document) -> bytes:
    """The document on A4 pages, as the content of a docx file."""
    file = _blank(document)
    if document.alarm:
        _add_panel(file, document.alarm)
    file.add_paragraph(_text(document.kind), SMALL)
    file.add_paragraph(_text(document.title), "Title")
    for block in filter(None, document.opening):
        _add(file, document, block)
    for chapter in document.chapters:
        file.add_heading(_text(chapter.heading)).paragraph_format.page_break_before = chapter.new_page
        for block in chapter.blocks:
            _add(file, document, block)
    file.add_paragraph(_text(document.footer), SMALL)
    file.save(content := io.BytesIO())
    return content.getvalue()


def _text(words: str) -> str:
    return UNPRINTABLE.sub(" ", words)


def _element(name: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(value) for key, value in attributes.items()})
    element.extend(children)
    return element


def _fill(colour: str) -> Any:
    return _element("shd", val="clear", color="auto", fill=colour[1:])


def _blank(document: Document) -> Any:
    """A file with the page, the styles and the properties of this document."""
    file = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = (Mm(210) - Pt(TEXT_WIDTH)) // 2
    page.top_margin = page.bottom_margin = Mm(17)
    page.footer_distance = Mm(7)
    for name, (size, above, below, colour) in STYLES.items():
        style = (
            file.styles[name] if name in file.styles else file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        )
        style.element.get_or_add_rPr().clear()  # the template's theme would override the font
        style.font.name, style.font.size, style.font.color.rgb = (
            FONT,
            Pt(size),
            RGBColor.from_string(colour[1:]),
        )
        style.font.bold = name in ("Title", "Heading 1")
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(above), Pt(below), 1.0
    for language in file.styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), LOCALES[document.language].replace("_", "-"))
    (footer,) = page.footer.paragraphs
    footer.style, footer.alignment = SMALL, WD_ALIGN_PARAGRAPH.RIGHT
    _add_field(footer, "PAGE", "1")
    about = file.core_properties
    about.title, about.language = _text(document.title)[:LONGEST_PROPERTY], document.language
    about.author, about.last_modified_by, about.comments = "", "", MAKER
    about.created = about.modified = datetime.now(UTC)
    return file


def _add_field(paragraph: Any, instruction: str, shown: str, *, bold: bool = False) -> None:
    """Text that Word works out afresh, so that a pasted table takes its number in the new report."""
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="begin"))
    paragraph.add_run()._r.append(code := _element("instrText"))
    code.text = instruction
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="separate"))
    paragraph.add_run(shown).bold = bold
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="end"))


def _add(file: Any, document: Document, block: Block) -> None:
    if isinstance(block, str):
        file.add_paragraph(_text(block))
    elif isinstance(block, Panel):
        _add_panel(file, block)
    elif isinstance(block, Picture):
        _add_caption(file, document.figure_word, document.number(block), block.plot.caption, block.plot.title)
        _add_picture(file, block)
    elif isinstance(block, PageTable):
        _add_caption(file, document.table_word, document.number(block), f"{block.caption}.")
        for part in parts(block):
            _add_table(file, block, part)
    else:
        for line in block.lines:
            file.add_paragraph(_text(line), "List Bullet")


def _add_panel(file: Any, panel: Panel) -> None:
    edge, tint = PANELS[panel.look]
    for place, line in enumerate(panel.lines):
        paragraph = file.add_paragraph()
        border = _element("left", val="single", sz=24, space=6, color=edge[1:])
        paragraph._p.get_or_add_pPr().extend([_element("pBdr", border), _fill(tint)])
        paragraph.paragraph_format.left_indent = Pt(9)
        run = paragraph.add_run(_text(line))
        run.bold = not place and panel.look != "caution"
        if not place and panel.look == "lead":
            run.font.size = Pt(13)


def _add_caption(file: Any, word: str, number: int, words: str, title: str = "") -> None:
    caption = file.add_paragraph(style="Caption")
    caption.paragraph_format.keep_with_next = True
    caption.add_run(f"{_text(word)} ").bold = True
    _add_field(caption, rf"SEQ {''.join(filter(str.isalpha, word))} \* ARABIC", str(number), bold=True)
    caption.add_run(_text(f". {title}. " if title else ". ")).bold = True
    caption.add_run(_text(words))


def _add_picture(file: Any, picture: Picture) -> None:
    width, height = picture.plot.figure.get_size_inches()
    across = min(0.94 * TEXT_WIDTH, 660 * width / height)  # a tall one shrinks to fit the page
    shape = file.add_picture(io.BytesIO(picture.png), width=Pt(across))
    shape._inline.docPr.set("descr", _text(f"{picture.plot.title}. {picture.plot.caption}"))


def _add_table(file: Any, table: PageTable, part: Part) -> None:
    grid = file.add_table(rows=len(table.rows) + 1, cols=len(part.columns))
    grid.autofit = False
    rule = {"val": "single", "sz": 4, "color": PALE[1:]}
    margin = {"w": int(10 * PADDING), "type": "dxa"}
    layout = grid._tbl.tblPr.find(qn("w:tblLayout"))
    layout.addprevious(_element("tblBorders", _element("bottom", **rule), _element("insideH", **rule)))
    layout.addnext(_element("tblCellMar", _element("left", **margin), _element("right", **margin)))
    for column, width in zip(grid.columns, part.widths, strict=True):
        column.width = Pt(width)
    # Made as elements, since python-docx searches the styles and the whole grid for each cell.
    style, whole = file.styles[CELL].style_id, len(table.rows) <= KEPT_WHOLE
    for place, (row, texts) in enumerate(zip(grid._tbl.tr_lst, [table.columns, *table.rows], strict=True)):
        row.get_or_add_trPr().extend([_element("cantSplit"), *[_element("tblHeader")] * (not place)])
        for cell, column, width in zip(row.tc_lst, part.columns, part.widths, strict=True):
            fill, ink = TONES.get(table.tone(place - 1, column), ("", INK)) if place else (PALE, INK)
            cell.width = Pt(width)
            cell.tcPr.extend([_fill(fill)] if fill else [])
            keeps = [_element("keepNext")] * (not place or (whole and place < len(table.rows)))
            look = [*[_element("b")] * (not place), _element("color", val=ink[1:])]
            run = _element("r", _element("rPr", *look, _element("sz", val=int(2 * part.size))))
            run.text = _text(texts[column])
            cell.p_lst[0].extend([_element("pPr", _element("pStyle", val=style), *keeps), run])
    file.add_paragraph(style=CELL)  # or Word would join this table to the next
