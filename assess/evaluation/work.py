"""Roughly how long an evaluation will take, from its keys alone. The costs are those of docs/speed.md."""

from assess.study.evaluation import Evaluation
from assess.study.procedures import ProcedureKeys, Refitted
from assess.study.schema import Study

# CPU seconds.
YEAR = 5e-4  # of the loop, however few its replicates
REPLICATE_YEAR = 1e-6
REFIT_YEAR = 8e-7  # for each year of data in one replicate's refit
SLOWER = 10  # a stock with ages, or in continuous time, against a yearly one
TUNING_RUNS, COMPLIANCE_RUNS = 10, 10  # the second doubles with each managed fleet that may exceed its share


def runs(study: Study, settings: Evaluation, procedure: ProcedureKeys) -> int:
    """About how many times one procedure is run through all the replicates."""
    count = len(settings.conditions()) + TUNING_RUNS * bool(procedure.tune)
    if settings.compliance:
        count += COMPLIANCE_RUNS * 2 ** (len(study.fleets_in("managed")) * bool(settings.compliance.excess))
    return count


def cpu_seconds(study: Study, settings: Evaluation, past_years: int) -> float:
    """The time of the whole evaluation, apart from that of a user's own functions."""
    stepping = REPLICATE_YEAR * (SLOWER if study.family.ages or study.continuous else 1)
    total = 0.0
    for procedure in settings.procedures.values():
        refitting = REFIT_YEAR * (past_years + settings.years / 2) / procedure.interval
        yearly = YEAR + settings.replicates * (stepping + refitting * isinstance(procedure, Refitted))
        total += runs(study, settings, procedure) * settings.years * yearly
    return total
