"""Several plots in one file."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from assess.errors import InputError
from assess.notes import Note
from assess.report.render.style import Plot, styled
from assess.results.signatures import MAKER


def sheet(plots: Sequence[Plot], path: Path) -> bytes:
    """The plots under their titles: one above the other if the file is a PNG, or a page each in a PDF."""
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.image import imread, imsave

    if path.suffix.lower() not in (".png", ".pdf"):
        raise InputError(Note("results.plot_format", path=path))
    if not plots:
        raise InputError(Note("results.nothing_to_plot", path=path))
    content = io.BytesIO()
    with styled():
        for plot in plots:
            plot.figure.suptitle(plot.title, x=0.02, ha="left", fontweight="bold")
        if path.suffix.lower() == ".pdf":
            with PdfPages(content, metadata={"Creator": MAKER}) as pages:
                for plot in plots:
                    pages.savefig(plot.figure)
        else:
            images = []
            for plot in plots:
                plot.figure.savefig(image := io.BytesIO(), format="png", dpi=130)
                images.append(imread(io.BytesIO(image.getvalue())))
            imsave(content, np.vstack(images), format="png", metadata={"Software": MAKER})
    return content.getvalue()
