"""A document as one HTML file, which needs no other."""

import base64
from functools import cache
from typing import Any

from assess.notes import Note
from assess.report.render.page import PANELS, TONES, UNPRINTABLE, Document


@cache
def _templates() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("assess.report.render")
    templates = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.globals |= {"Note": Note, "tones": TONES, "panels": PANELS}
    templates.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return templates


def as_html(document: Document, template: str = "base.html", **controls: Any) -> bytes:
    """The document with all its text escaped. A `template` may add links and controls to it."""
    text = _templates().get_template(template).render(document=document, **controls)
    return UNPRINTABLE.sub(" ", text).encode()
