"""Draw docs/zone-e.png, the README's picture, from the Zone E example."""

import io
from pathlib import Path

from PIL import Image

import assess
from assess.report.render.style import styled
from assess.report.stock import plots as stock_plots

ROOT = Path(__file__).parent.parent

results = assess.run(ROOT / "models" / "abalone-zone-e.toml")
images = []
with styled():
    for plot in (stock_plots.catches(results, height=2.1), stock_plots.outlook(results)):
        plot.figure.savefig(png := io.BytesIO(), dpi=90)
        images.append(Image.open(png))
whole = Image.new("RGB", (sum(image.width for image in images), images[0].height))
for place, image in enumerate(images):
    whole.paste(image, (place * image.width, 0))
whole.save(ROOT / "docs" / "zone-e.png", optimize=True)
