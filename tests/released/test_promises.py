"""What each release documented still holds. The records beside this file are never regenerated."""

import json
from pathlib import Path

import numpy as np
import pytest

import assess
from tests.released import record, studies

RECORDS = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
# These give the README's command a real fit of each family.
QUICK = ["abalone-zone-e", "defaults", "jabba", "catch alone", "spict", "abalone-dives", "cameroon-croakers"]
QUICK += ["steady", "hake-west-coast", "catch-at-age", "tuned vpa", "stock-recruit"]
# Over 500 quantities are compared at three levels each, so chance alone reaches 3.5 standard errors.
STANDARD_ERRORS = 4.5

# The preset's priors were wrong and were learnt again, so these keep their names and not their numbers.
RELEARNT = ["empirical", "empirical schaefer, with K"]
# This was read off a curve that the stock did not follow.
CORRECTED = {"reference error": ["replacement_yield"]}

each_release = pytest.mark.parametrize("released", RECORDS.values(), ids=RECORDS)


@each_release
def test_calls_keep_their_arguments(released):
    now = record.signatures()
    for name, before in released["signatures"].items():
        positional = [parameter for parameter in before if "KEYWORD_ONLY" not in parameter]
        assert now[name][: len(positional)] == positional
        assert set(before) <= set(now[name])
        assert not [new for new in set(now[name]) - set(before) if "inspect._empty" in new]


@each_release
def test_commands_keep_their_flags(released):
    now = record.commands()
    for name, flags in released["commands"].items():
        assert set(flags) <= set(now[name])


@each_release
def test_studies_keep_their_keys(released):
    assert set(released["keys"]) <= set(record.study_keys())


def assert_same_names(before, results, relearnt):
    now = record.contents(results)
    assert set(before["record"].split()) <= set(now["record"].split())
    assert set(before["summary"]) <= set(now["summary"])
    for name, columns in before["tables"].items():
        assert set(columns.split()) <= set(now["tables"][name].split()), name
    for group, variables in before["fit"].items():
        if relearnt and group == "log_prior":  # it has the priors in force, and those are others now
            continue
        assert variables.items() <= now["fit"][group].items(), group


def assert_same_posterior(before, results, corrected):
    """The share of today's draws under each released quantile is its level, within Monte Carlo error."""
    posterior, summary = results.fit["posterior"], results.summary
    for name, row in before["summary"].items():
        mean, sd, *quantiles, bulk, tail = map(float, row.split())
        if name in corrected:
            continue
        if np.isnan(bulk):
            if sd == 0:
                assert summary.loc[name, "mean"] == pytest.approx(mean, rel=1e-6), name
            continue
        stem, _, label = name.partition("[")
        draws = posterior[stem].sel({posterior[stem].dims[-1]: label[:-1]}) if label else posterior[stem]
        sizes = {0.5: (bulk, summary.loc[name, "ess_bulk"])}
        sizes |= dict.fromkeys((0.025, 0.975), (tail, summary.loc[name, "ess_tail"]))
        for level, quantile in zip(sorted(sizes), quantiles, strict=True):
            error = STANDARD_ERRORS * np.sqrt(level * (1 - level) * sum(1 / size for size in sizes[level]))
            slack = 1e-6 * abs(quantile)  # a quantity may sit on a bound in many draws
            assert (draws < quantile - slack).mean() < level + error, (name, level)
            assert (draws <= quantile + slack).mean() > level - error, (name, level)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.long) for name in studies.NAMES]
)
def test_a_study_keeps_its_tables_variables_and_posterior(name, tmp_path):
    study = studies.study(name, tmp_path)
    results, model = assess.run(study), assess.pymc_model(study)
    assert results.converged
    recorded = [released["studies"][name] for released in RECORDS.values() if name in released["studies"]]
    assert recorded
    for before in recorded:
        assert set(before["model"]) <= set(model.named_vars)
        pairs = [(other, results.alternatives[key]) for key, other in before["alternatives"].items()]
        for old, new in [(before, results), *pairs]:
            assert_same_names(old, new, name in RELEARNT)
            if name not in RELEARNT:
                assert_same_posterior(old, new, CORRECTED.get(name, ()))


def test_the_manuals_objects_keep_their_attributes(tmp_path):
    checked = assess.check(studies.study("abalone-zone-e", tmp_path))
    assert {"quantity", "prior", "default"} <= set(checked.priors)
    assert checked.data and checked.assumptions and len(checked.prices) and checked.figures()
    checked.save_plot(tmp_path / "check.png")
    assert (tmp_path / "check.png").stat().st_size
    with pytest.raises(assess.InputError) as refusal:
        assess.load_study({"priorz": {}})
    assert len(refusal.value.problems) == 1
