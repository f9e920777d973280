"""The studies of a batch, from study files, a many-stock table, or a grid of settings."""

import json
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from assess import limits
from assess.errors import InputError
from assess.notes import Note
from assess.study.load import StudyLike, changed, load_study, read_toml
from assess.study.schema import Study

Studies = Mapping[str, StudyLike] | Iterable[StudyLike]
Grid = Mapping[str, Any] | str | Path
TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"}


def expand(studies: Studies, priors: str | Path | None, grid: Grid | None) -> dict[str, Study | InputError]:
    """Each study of the batch under a name of its own, once for every combination of the grid's settings.

    A study that cannot be loaded has its error in its place, so that it stops no other.
    """
    batch: dict[str, Study | InputError] = {}
    settings = _settings(grid)
    for name, study in _studies(studies, priors):
        for label, changes in settings.items():
            key = whole = f"{name} {label}".strip()
            while key in batch:
                key = f"{whole} ({len(batch) + 1})" if key == whole else key + "+"
            try:
                batch[key] = study if isinstance(study, InputError) else reduce(changed, changes, study)
            except InputError as error:
                batch[key] = error
        if len(batch) > limits.BATCH:
            raise InputError(Note("batch.too_many_studies", most=limits.BATCH))
    if not batch:
        raise InputError(Note("batch.no_studies"))
    return batch


def _studies(studies: Studies, priors: str | Path | None) -> Iterator[tuple[str, Study | InputError]]:
    listed = [studies] if isinstance(studies, str | Path | Study) else studies
    pairs = list(listed.items()) if isinstance(listed, Mapping) else [(None, study) for study in listed]
    tables = [
        study for _, study in pairs if isinstance(study, str | Path) and Path(study).suffix.lower() in TABLES
    ]
    if priors is not None and not tables:
        raise InputError(Note("batch.priors_without_table", path=priors))
    for name, study in pairs:
        if isinstance(study, str | Path) and study in tables:
            from assess.readers.series.cmsy import stock_studies

            if priors is None:
                raise InputError(Note("batch.table_without_priors", path=study))
            yield from stock_studies(study, priors).items()
            continue
        if name is None and isinstance(study, str | Path):
            path = Path(study).absolute()
            name = path.parent.name if path.stem == "study" else path.stem
        try:
            loaded = load_study(study)
            yield name or loaded.title, loaded
        except InputError as error:
            yield name or "study", error


def _settings(grid: Grid | None) -> dict[str, list[dict[str, Any]]]:
    """Every combination of the grid's values, by a label, as changes to make to a study."""
    if grid is None:
        return {"": []}
    source, written = ("grid", grid) if isinstance(grid, Mapping) else (str(grid), read_toml(Path(grid)))

    def axes(table: Mapping[str, Any], above: tuple[str, ...]) -> Iterator[list[tuple[str, dict[str, Any]]]]:
        for key, values in table.items():
            path = (*above, *key.split(".")) if not above else (*above, key)
            if isinstance(values, Mapping):
                yield from axes(values, path)
            elif not isinstance(values, list | tuple) or not values:
                raise InputError(Note("batch.not_a_list", source=source, key=".".join(path)))
            else:
                yield [(f"{path[-1]}={_label(value)}", _nested(path, value)) for value in values]

    choices = list(axes(written, ()))
    if prod(map(len, choices)) > limits.BATCH:
        raise InputError(Note("batch.too_many_combinations", source=source, most=limits.BATCH))
    return {
        " ".join(label for label, _ in picks): [change for _, change in picks] for picks in product(*choices)
    }


def _nested(path: tuple[str, ...], value: Any) -> dict[str, Any]:
    return {path[0]: _nested(path[1:], value) if path[1:] else value}


def _label(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=str, ensure_ascii=False).replace('"', "")
