"""Starting points: a bundled study, or a new one for the user's own table."""

import os
import re
import tomllib
from pathlib import Path

from assess.errors import InputError, suggest
from assess.notes import Note

STUDY_FILE = "study.toml"


def bundled() -> Path:
    """The folder that holds `models` and `data`: inside the wheel, or the checkout itself."""
    package = Path(__file__).parent.parent
    return package / "bundled" if (package / "bundled").is_dir() else package.parent


def examples() -> dict[str, str]:
    """Each bundled study's name and title."""
    paths = sorted((bundled() / "models").glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8")).get("title", "") for path in paths}


def copy_example(name: str, folder: str | Path | None = None) -> Path:
    """Copy a bundled study and its data to a folder, by default of its name. Returns the study's path."""
    if name not in (known := examples()):
        raise InputError(Note("run.unknown_example", name=name, suggestion=suggest(name, known)))
    folder = Path(folder or name)
    text = (bundled() / "models" / f"{name}.toml").read_text(encoding="utf-8")
    files = {folder / STUDY_FILE: text.replace('"../data/', '"').encode()}
    for used in re.findall(r'"\.\./data/([^"]+)"', text):
        source = bundled() / "data" / used
        for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
            files[folder / path.relative_to(bundled() / "data")] = path.read_bytes()
    _create(files)
    return folder / STUDY_FILE


def init_study(table: str | Path, out: str | Path | None = None) -> Path:
    """Write a commented study for a table or Lowestoft files, by default study.toml beside them.

    It returns the study's path.
    """
    return draft_study(table, out)[0]


def draft_study(table: str | Path, out: str | Path | None) -> tuple[Path, bool]:
    """Write that study, and return its path and whether it leaves the user anything to settle."""
    from assess.readers.template import study_template

    path = (
        Path(out)
        if out
        else (Path(table) if Path(table).name in ("", "..") else Path(table).parent) / STUDY_FILE
    )
    draft = study_template(Path(table), path.parent)
    _create({path: draft.encode()})
    return path, draft.unsettled


def _create(files: dict[Path, bytes]) -> None:
    try:
        changed = [
            path for path, content in files.items() if os.path.lexists(path) and path.read_bytes() != content
        ]
        if changed:
            raise InputError(*(Note("run.file_exists", path=path) for path in changed))
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise InputError(Note("results.cannot_write", path=error.filename, error=error.strerror)) from None
