"""The steps from last year's result to this year's, and the table `bridge`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from assess.api.assembly import Assembly
from assess.errors import InputError
from assess.inference.model import StockModel
from assess.projection.bases import advice_table
from assess.report.update.steps import FITTED, JOINED, SHARED, UNCHANGED
from assess.results import standing
from assess.results.differences import is_about, usual_ratio
from assess.results.format import plain
from assess.results.results import Results
from assess.results.standing import Standing
from assess.results.tables import TABLES
from assess.store import key_of
from assess.study.load import as_written, merge, with_keys
from assess.study.schema import MAIN, Study
from assess.workflow.analyse import versions
from assess.workflow.prepare import build, fit_key
from assess.workflow.stocks import sources_of
from assess.workflow.updating.changes import FIGURES, NEW_CATCHES, REVISED_BIOLOGY, REVISED_INDICES
from assess.workflow.updating.matching import Matched, labels
from assess.workflow.updating.mixing import mixed

OLD, SOFTWARE, SETTINGS = "old result", "software", "settings"
UNUSED = ("alternatives", "ensemble", "evaluation", "game", "games")  # these move neither status nor advice
DATED = ("to", "interim_catch", "advice_year")  # of [projection]; they go out of date as a year passes


@dataclass(frozen=True)
class Step:
    """One step, with its `model` if it changes anything and could be taken by itself."""

    name: str
    changes: bool
    model: StockModel | None = None

    @property
    def posterior_key(self) -> str:
        """The same for any two steps that would give one posterior."""
        assert self.model is not None
        return fit_key(self.model, reading=False)

    def key(self, same_year: float) -> str:
        """The same whenever the step's figures would be."""
        assert self.model is not None
        study = json.dumps(plain([self.model.study.model_dump(), versions(), same_year]))
        return key_of(self.posterior_key, study)


def steps(old: Results, new: StockModel, matched: Matched, kinds: set[str]) -> list[Step]:
    """Each step but the last, which is the `new` model. `kinds` are those of the figures that changed."""
    study = with_keys(old.study, {key: x for key, x in as_written(old.study).items() if key not in UNUSED})
    first = _built(study, matched.old)
    is_same = first and fit_key(first) == old.record["fit_key"] and old.record["versions"] == versions()
    planned = [Step(SOFTWARE, False) if is_same else Step(SOFTWARE, True, first)]
    last = max(kinds, key=FIGURES.index, default=None)
    warned_of = {note.code for end in (first, new) if end for note in end.caveats}
    for name in FIGURES:
        if name not in kinds or matched.restated is None:
            planned += [Step(name, name in kinds)] * (name != REVISED_BIOLOGY or name in kinds)
            continue
        data = (
            matched.new if name == last and matched.is_as_read else mixed(matched.old, matched.restated, name)
        )
        taken = kinds & set(FIGURES[: FIGURES.index(name) + 1])
        model = _built(study, data, _following(study, new.study, matched, taken))
        # A weakness that neither end has, such as a VPA with no survey to tune it, would pass for a cause.
        is_fair = model and {note.code for note in model.caveats} <= warned_of
        planned.append(Step(name, True, model if is_fair else None))
    return planned


def _following(study: Study, new: Study, matched: Matched, taken: set[str]) -> dict[str, Any]:
    """The keys that have to follow the data, once these kinds of change have been taken."""
    keys: dict[str, Any] = {}
    if study.data and new.data and new.data.other_catch and not study.data.other_catch:
        keys["data"] = {"other_catch": new.data.other_catch}
    if NEW_CATCHES in taken:
        dated = new.projection.model_dump(include=set(DATED))
        keys["projection"] = dated | {"interim_catch": [x / matched.factor for x in dated["interim_catch"]]}
    if REVISED_INDICES in taken and matched.factor == 1 and (priors := dict(_rescaled_q(new, matched))):
        keys["priors"] = priors
    return keys


def _rescaled_q(new: Study, matched: Matched) -> Iterator[tuple[str, Any]]:
    """This year's prior on the q of each index whose scale changed, which last year's would not fit."""
    for name in labels(matched.new, "series"):
        earlier, prior = matched.renamed.get(name, name), new.priors.get(f"q[{name}]", new.priors.get("q"))
        if prior and earlier in labels(matched.old, "series"):
            ratio = usual_ratio(
                matched.old["index"].sel(series=earlier), matched.new["index"].sel(series=name)
            )
            if not is_about(ratio, 1.0):
                yield f"q[{earlier}]", prior.written


def _built(study: Study, data: xr.Dataset, keys: Mapping[str, Any] | None = None) -> StockModel | None:
    """None if last year's study cannot take these data."""
    keys = dict(keys or {})
    written = merge(as_written(study), keys)
    if "priors" in keys:  # which a study may have written in either of two forms
        written["priors"] = {label: prior.written for label, prior in study.priors.items()} | keys["priors"]
    try:
        return build(with_keys(study, written), data)
    except InputError:
        return None


def standing_after(model: StockModel, fit: xr.DataTree, converged: bool, same_year: float) -> Standing:
    """The status and the advice of one step's fit."""
    posterior, advice = fit["posterior"].to_dataset(), None
    if (sources := sources_of({MAIN: model}, {MAIN: posterior})) and sources[MAIN].model.fleets_in("managed"):
        projector = Assembly(model.study, sources).projector(advising=True)
        catches = projector.constant_catches(next(iter(projector.scenarios)))
        advice = advice_table(
            model.study.advice, catches.starting_in(model.advice_year()), headline_alone=True
        )
    return standing.status(posterior, same_year) | standing.advised(advice) | {"converged": converged}


def table(
    ends: tuple[Standing, Standing],
    end_keys: tuple[str, str],
    planned: list[Step],
    standings: Mapping[str, Standing],
) -> pd.DataFrame:
    """A row for the old result, for each step, and for the new result.

    `standings` holds the figures of each step that was worked out, by name. Any other repeats the row before.
    `end_keys` are the two results' own keys of a posterior.
    """
    rows, key = [ends[0] | {"step": OLD, "outcome": ""}], end_keys[0]
    for step in planned:
        if step.name in standings:
            outcome, key = SHARED if step.posterior_key == key else FITTED, step.posterior_key
        else:
            outcome = JOINED if step.changes else UNCHANGED
        rows.append(standings.get(step.name, rows[-1]) | {"step": step.name, "outcome": outcome})
    is_moved = not pd.Series(ends[1]).equals(pd.Series({name: rows[-1][name] for name in ends[1]}))
    outcome = FITTED if end_keys[1] != key else SHARED if is_moved else UNCHANGED
    rows.append(ends[1] | {"step": SETTINGS, "outcome": outcome})
    return pd.DataFrame(rows)[list(TABLES["bridge"].columns)]
