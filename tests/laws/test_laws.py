"""The laws, over the catalogue. ASSESS_LAW_EXAMPLES=50 searches further than the usual few combinations."""

import os
from typing import get_args

import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from assess.families import FAMILIES
from assess.study.age import AgeKeys
from assess.study.production import ProductionKeys
from tests.laws.catalogue import CATALOGUE, WITH_CATCHES, allowed, case, ensemble
from tests.laws.laws import LAWS

OPTIONS = sorted({option for entry in CATALOGUE.values() for option in entry.options})
SEEDED = settings(
    max_examples=int(os.environ.get("ASSESS_LAW_EXAMPLES", 2)),
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def combinations(options):
    """Any of these options, each as likely in as out, in any order."""
    marks = st.lists(st.booleans(), min_size=len(options), max_size=len(options))
    return st.tuples(st.permutations(options), marks).map(
        lambda x: [o for o, on in zip(*x, strict=True) if on]
    )


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_model_obeys_the_laws(name):
    options = CATALOGUE[name].options
    # Between them the two stated examples have every option. The error in reference points excuses two laws.
    coherent = [option for option in reversed(options) if option != "reference_error"]

    @SEEDED
    @given(combinations(options))
    @example(options)
    @example(coherent)
    def check(chosen):
        for law in LAWS:
            law(case(name, allowed(name, chosen)))

    check()


@SEEDED
@given(st.tuples(*[st.sampled_from(WITH_CATCHES)] * 2), combinations(OPTIONS))
@example(("yearly", "sam"), ["decided", "unreported multiple", "creep", "stated effort"])
@example(("age-production", "continuous"), ["unreported weight", "scatter", "seasons", "hyperstability"])
def test_an_ensemble_obeys_the_laws(names, options):
    for law in LAWS:
        law(ensemble(names, frozenset(options)))


def test_the_catalogue_has_every_family_and_preset_with_dynamics():
    cases = [
        case(name, allowed(name, [x])) for name in CATALOGUE for x in ("", "fox") if name == "yearly" or not x
    ]
    listed = {type(x.stock._assembly.lead.fitted) for x in cases}
    for name, family in FAMILIES.items():
        forms = [family.model_class(has_data=x, continuous=y) for x in (True, False) for y in (True, False)]
        assert not family.dynamic or set(forms) <= listed, name
    for keys in (ProductionKeys, AgeKeys):
        presets = set(get_args(get_args(keys.model_fields["preset"].annotation)[0]))
        assert presets and presets <= {x.study.model.preset for x in cases}
