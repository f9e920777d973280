"""How to tell that assess wrote a file which stands outside a result folder, and so has no run.json."""

from pathlib import Path

from assess.results.tables import declaration

MAKER = "stock-assess"  # in the metadata of a plot
EARLIER_WIDTHS = (910, 1050)  # in pixels, of the plots of releases that left no such mark
EARLIER_PAGE = b"/MediaBox [ 0 0 504 "  # the same, in points


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(20_000)


def is_our_plot(path: Path) -> bool:
    """Whether a PNG or PDF file is one of ours."""
    if (start := _start(path)).startswith(b"%PDF"):
        whole = path.read_bytes()
        earlier = b"/Creator (Matplotlib" in whole and EARLIER_PAGE in whole
        return earlier or f"/Creator ({MAKER})".encode() in whole
    earlier = b"Software\0Matplotlib" in start and int.from_bytes(start[16:20]) in EARLIER_WIDTHS
    return earlier or f"Software\0{MAKER}".encode() in start


def is_our_page(path: Path) -> bool:
    """Whether a file is one of our HTML pages."""
    return path.is_file() and b'<p class="kind">' in _start(path)


def is_our_table(path: Path, *columns: str) -> bool:
    """Whether a CSV file has these columns, or else those that are declared for its name."""
    declared = declaration(path.stem)
    heading = _start(path).decode(errors="replace").partition("\n")[0].strip().split(",")
    return set(columns or (declared.columns if declared else [path.name])) <= set(heading)
