"""A document as a PDF file."""

import json
from pathlib import Path
from typing import Any

from assess.report.render.columns import parts, unbroken
from assess.report.render.page import PANELS, TONES, UNPRINTABLE, Block, Document, PageTable, Picture


def as_pdf(document: Document) -> bytes:
    """The document on A4 pages."""
    import matplotlib
    import typst

    def described(blocks: list[Block]) -> list[Any]:
        return [_described(document, block) for block in blocks if block]

    content = vars(document) | {
        "alarm": described([document.alarm]),
        "opening": described(document.opening),
        "chapters": [vars(chapter) | {"blocks": described(chapter.blocks)} for chapter in document.chapters],
    }
    return typst.compile(
        str(Path(__file__).parent / "templates" / "document.typ"),
        font_paths=[str(Path(matplotlib.get_data_path()) / "fonts" / "ttf")],
        # Passed as data, so that nothing a user wrote is read as Typst.
        sys_inputs={"document": json.dumps(_printable(content | {"tones": TONES, "panels": PANELS}))},
    )


def _described(document: Document, block: Block) -> Any:
    if isinstance(block, Picture):
        about = {"label": document.label(block), "title": block.plot.title, "caption": block.plot.caption}
        return {"kind": block.kind, "svg": block.svg} | about
    if isinstance(block, PageTable):
        pieces = [
            vars(part)
            | {
                "headings": [_lines(block.columns[column], 0) for column in part.columns],
                "cells": [
                    (_lines(cells[column], column), block.tone(row, column))
                    for row, cells in enumerate(block.rows)
                    for column in part.columns
                ],
            }
            for part in parts(block)
        ]
        return {"kind": block.kind, "label": document.label(block), "caption": block.caption, "parts": pieces}
    return block if isinstance(block, str) else vars(block)


def _lines(cell: str, column: int) -> list[list[str]]:
    return [unbroken(line, column) for line in cell.split("\n")]


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_printable, value))
    return UNPRINTABLE.sub(" ", value) if isinstance(value, str) else value
