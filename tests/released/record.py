"""Record what a release promises: python -m tests.released.record COMMIT, in a checkout of that commit.

A record is written once, and never again.
"""

import inspect
import json
import sys
import tempfile
import typing
from pathlib import Path

import typer

import assess
from assess.cli import app
from assess.study.age import AgeKeys
from assess.study.base import Section
from assess.study.production import ProductionKeys
from assess.study.schema import Study
from tests.released.studies import NAMES, study


def signatures():
    """Each public function's parameters, with their kinds and defaults."""
    functions = {name: f for name in assess.__all__ if inspect.isfunction(f := getattr(assess, name))}
    return {
        name: [f"{p.name} {p.kind.name} {p.default!r}" for p in inspect.signature(f).parameters.values()]
        for name, f in functions.items()
    }


def commands():
    """Each command's arguments and flags."""
    return {
        name: [flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)]
        for name, command in typer.main.get_command(app).commands.items()
    }


def _keys(annotation, path):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for name, field in annotation.model_fields.items():
            yield f"{path}{name}"
            yield from _keys(field.annotation, f"{path}{name}.")
    for argument in typing.get_args(annotation):
        yield from _keys(argument, path)


def study_keys():
    return sorted({*_keys(Study, ""), *_keys(ProductionKeys, "model."), *_keys(AgeKeys, "model.")})


def contents(results):
    """The names in a result, and its summary as mean, sd, three quantiles and two sample sizes."""
    groups = {name: group.to_dataset() for name, group in results.fit.children.items()}
    summary = results.summary.drop(columns="r_hat")
    return {
        "tables": {name: " ".join(table.columns) for name, table in results.tables.items()},
        "record": " ".join(results.record),
        "fit": {
            name: {str(key): " ".join(map(str, array.dims)) for key, array in group.items()}
            for name, group in groups.items()
        },
        "summary": {name: " ".join(f"{x:.7g}" for x in row) for name, row in summary.iterrows()},
        "alternatives": {name: contents(other) for name, other in results.alternatives.items()},
    }


if __name__ == "__main__":
    record = {"signatures": signatures(), "commands": commands(), "keys": study_keys(), "studies": {}}
    for name in NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            own = study(name, Path(scratch))
            results, model = assess.run(own), assess.pymc_model(own)
        print(name, results.converged, flush=True)
        variables = [variable.name for variable in (*model.basic_RVs, *model.deterministics)]
        record["studies"][name] = contents(results) | {"model": [v for v in variables if v[0] != "_"]}
    with (Path(__file__).parent / f"{sys.argv[1]}.json").open("x", encoding="utf-8") as file:
        file.write(json.dumps(record, indent=1) + "\n")
