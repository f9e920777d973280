"""What each release documented still holds. The records beside this file are never regenerated."""

import json
from pathlib import Path

import numpy as np
import pytest

import assess
from tests.released import record, studies

RECORDS = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
QUICK = ["abalone-zone-e", "cameroon-croakers", "steady", "defaults", "jabba", "catch alone"]
# Over 500 quantities are compared at three levels each, so chance alone reaches 3.5 standard errors.
STANDARD_ERRORS = 4.5

pytestmark = pytest.mark.parametrize("released", RECORDS.values(), ids=RECORDS)


def test_calls_keep_their_arguments(released):
    now = record.signatures()
    for name, before in released["signatures"].items():
        positional = [parameter for parameter in before if "KEYWORD_ONLY" not in parameter]
        assert now[name][: len(positional)] == positional
        assert set(before) <= set(now[name])
        assert not [new for new in set(now[name]) - set(before) if "inspect._empty" in new]


def test_commands_keep_their_flags(released):
    now = record.commands()
    for name, flags in released["commands"].items():
        assert set(flags) <= set(now[name])


def test_studies_keep_their_keys(released):
    assert set(released["keys"]) <= set(record.study_keys())


def assert_same_names(before, results):
    now = record.contents(results)
    assert set(before["record"].split()) <= set(now["record"].split())
    assert set(before["summary"]) <= set(now["summary"])
    for name, columns in before["tables"].items():
        assert set(columns.split()) <= set(now["tables"][name].split()), name
    for group, variables in before["fit"].items():
        assert variables.items() <= now["fit"][group].items(), group


def assert_same_posterior(before, results):
    """The share of today's draws under each released quantile is its level, within Monte Carlo error."""
    posterior, summary = results.fit["posterior"], results.summary
    for name, row in before["summary"].items():
        mean, sd, *quantiles, bulk, tail = map(float, row.split())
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
def test_a_study_keeps_its_tables_variables_and_posterior(released, name, tmp_path):
    before, study = released["studies"][name], studies.study(name, tmp_path)
    results, model = assess.run(study), assess.pymc_model(study)
    assert results.converged
    assert set(before["model"]) <= set(model.named_vars)
    pairs = [(own, results.alternatives[key]) for key, own in before["alternatives"].items()]
    for old, new in [(before, results), *pairs]:
        assert_same_names(old, new)
        assert_same_posterior(old, new)
