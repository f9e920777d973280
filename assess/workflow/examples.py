"""Starting points: a bundled study, or a new one for the user's own table."""

import re
import tomllib
from pathlib import Path

from assess.errors import InputError, suggest
from assess.notes import Note
from assess.results.guard import Guard, never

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
    Guard().write(files, never)
    return folder / STUDY_FILE


def init_study(table: str | Path, out: str | Path | None = None) -> Path:
    """Write a commented study for a table, a logbook or Lowestoft files, by default study.toml beside them.

    It returns the study's path.
    """
    return draft_study(table, out)[0]


def draft_study(table: str | Path, out: str | Path | None) -> tuple[Path, bool]:
    """Write that study, and return its path and whether it leaves the user anything to settle."""
    from assess.readers.logbook.privacy import discreetly
    from assess.workflow.drafts import study_template

    path = (
        Path(out)
        if out
        else (Path(table) if Path(table).name in ("", "..") else Path(table).parent) / STUDY_FILE
    )
    with discreetly():  # a table that cannot be read may be a logbook
        draft = study_template(Path(table), path.parent)
    Guard.of(table).write({path: draft.encode()}, never)
    return path, draft.unsettled
