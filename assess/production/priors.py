"""The priors of a production model. Defaults scale with the data, so units change no result."""

from collections.abc import Iterator, Mapping
from math import exp, log
from typing import Any

from assess.errors import InputError
from assess.labels import Label, name_of, of_series, read_label
from assess.notes import Note
from assess.production.dynamics import FOX, SCHAEFER
from assess.production.empirical import LEARNT, SHAPE
from assess.production.inputs import ProductionInputs
from assess.production.size import RATIO, usual_removals
from assess.study.book import PriorBook
from assess.study.priors import Prior
from assess.study.schema import Study

# A parameter that the priors in force leave out has the value that turns its option off.
NEUTRAL = {"process_sigma": 0.0, "hyperstability": 1.0, "creep": 0.0, "unreported_sd": 0.0, "nu": 0.0}
JABBA_FOX = 1.001
USUAL_K = 8  # times the largest catch


def lognormal(median: float, sigma: float) -> Prior:
    return Prior.of("LogNormal", median=median, sigma=sigma)


def usual_priors(study: Study, stock: ProductionInputs) -> dict[str, Prior]:
    """The defaults for the dynamics: the preset's, or else the package's own."""
    jabba = stock.options.jabba
    if stock.options.preset == "empirical":
        return _empirical_priors(study, stock)
    return {
        "r": lognormal(0.2, 0.5 if jabba else 0.8),
        "K": lognormal(USUAL_K * stock.scale, 0.83255 if jabba else 1.0),
        "initial_depletion": lognormal(0.9, 0.24622 if jabba else 0.25),
        "process_sigma": Prior.of("GammaPrecision", alpha=4, beta=0.01) if jabba else lognormal(0.07, 0.6),
    }


def _empirical_priors(study: Study, stock: ProductionInputs) -> dict[str, Prior]:
    """The prior on FMSY was learnt, so that on r follows the shape of the study's curve."""
    if not stock.recorded.any():
        raise InputError(Note("production.preset_without_catches", key="model.preset", source=study.source))
    shape = constants(stock)["shape"]
    if study.family.shape is None:
        shape = PriorBook(study.priors, study.source).take("shape", SHAPE).value
    # The error is 1 unless the study gives one, so that results keep the rows that programs read.
    fixed = {"shape": Prior.parse(SHAPE), "reference_error": Prior.parse(1.0)}
    sized = bool({"K", RATIO} & set(study.priors))
    return LEARNT.priors(usual_removals(stock), shape, sized=sized) | fixed


def priors_in_force(study: Study, stock: ProductionInputs) -> dict[str, Prior]:
    """The study's priors where it has them and the defaults elsewhere, by their labels in summary.csv."""
    book = PriorBook(study.priors, study.source)
    take_priors(book, study, stock, usual_priors(study, stock))
    return book.close() | stock.history.priors


def take_priors(book: PriorBook, study: Study, stock: ProductionInputs, usual: Mapping[str, Prior]) -> None:
    """Take the priors that every production model has. `usual` holds the defaults for the dynamics."""
    options, fished = stock.options, bool(stock.recorded.any())
    book.take("r", usual["r"])
    _take_size(book, stock, usual if fished else {})
    book.take("initial_depletion", usual["initial_depletion"] if fished else 1.0)
    if options.family.shape is None:
        book.take("shape", usual.get("shape", lognormal(1.5, 0.5)))
    # With no data there are no deviations to learn from, so only a prior of the study's own adds any.
    if options.process_error and (len(stock.reported) or "process_sigma" in study.priors):
        book.take("process_sigma", usual["process_sigma"])
    if "reference_error" in usual:
        book.take("reference_error", usual["reference_error"])
    else:
        _take_if_written(book, "reference_error")
    if stock.series:
        _take_index_priors(book, stock, _typical_K(book.in_force, stock))
        _take_if_written(book, "hyperstability")
        _take_if_written(book, "creep", low=-1)
        if options.index_errors == "student-t":
            book.take("nu", lognormal(5, 0.6), low=1)
    if study.unreported:
        _take_if_written(book, "unreported_sd", closed=True)
    _take_depletion(book, stock)
    _explain_switches(book, study, stock)


def _take_size(book: PriorBook, stock: ProductionInputs, usual: Mapping[str, Prior]) -> None:
    """One prior sets the stock's size, and the study's own comes before a default. `usual` needs catches."""
    book.asked |= {"K", RATIO}
    by_ratio = RATIO in book.written
    if by_ratio and "K" in book.written:
        book.problems.append(Note("production.size_given_twice", key=f"priors.{RATIO}", source=book.source))
    elif by_ratio and (stock.options.continuous or not usual):
        book.problems.append(Note("production.ratio_needs_yearly", key=f"priors.{RATIO}", source=book.source))
    elif by_ratio and book.written[RATIO].fixed:
        book.problems.append(Note("production.ratio_fixed", key=f"priors.{RATIO}", source=book.source))
    elif by_ratio or (RATIO in usual and "K" not in book.written):
        book.take(RATIO, usual.get(RATIO, lognormal(1, 1)))
        return
    book.take("K", usual.get("K", 1.0 if by_ratio else None))


def _typical_K(priors: Mapping[str, Prior], stock: ProductionInputs) -> float:
    """The size on which q's vague prior is centred. Much of a prior on `MSY_ratio` may not survive."""
    if "K" in priors:
        return priors["K"].value
    return USUAL_K * float(usual_removals(stock).max())


def misplaces_reference_points(priors: Mapping[str, Prior]) -> bool:
    """Whether `reference_error` puts the reference points anywhere but where the curve has them."""
    error = priors.get("reference_error")
    return error is not None and error.support != (1, 1)


def _take_index_priors(book: PriorBook, stock: ProductionInputs, K: float) -> None:
    jabba = stock.options.jabba

    def distinct(name: str) -> Iterator[tuple[Label, list[Label]]]:
        """Each value's label, with the labels of all the indices that share it."""
        vector = stock.vectors[name]
        for label in dict.fromkeys(vector.labels):
            yield label, [of_series(name, vector.coordinates[place]) for place in vector.members(label)]

    for label, sharers in distinct("q"):
        typical = exp(stock.log_index_scale[stock.vectors["q"].members(label)].mean() - log(0.5 * K))
        usual = Prior("Flat", {"typical": typical}, lower=0.0) if jabba else lognormal(typical, 5.0)
        book.take(label, usual, shared_with=sharers)
    for label, sharers in distinct("sigma") if "sigma" in stock.vectors else ():
        usual = Prior.of("GammaPrecision", alpha=0.001, beta=0.001) if jabba else lognormal(0.15, 0.8)
        known = stock.observations.known_variance[stock.served_by("sigma", label)]
        book.take(label, usual, closed=bool(known.all()), shared_with=sharers)
    for label in stock.vectors["q_change"].labels if "q_change" in stock.vectors else ():
        book.take(label, lognormal(1, 1))


def constants(stock: ProductionInputs) -> dict[str, Any]:
    """What the equations read for each parameter that has no prior in this model."""
    shape = stock.options.family.shape or SCHAEFER
    return NEUTRAL | {"shape": JABBA_FOX if stock.options.jabba and shape == FOX else shape}


def yearly_errors(priors: Mapping[str, Prior], stock: ProductionInputs) -> list[str]:
    """The standard normal deviations, one for each catch year, that this model has."""
    wanted = {"catch_error": stock.options.catch_sd > 0, "unreported_error": "unreported_sd" in priors}
    return [name for name, present in wanted.items() if present]


def parameter_priors(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """All but the priors on a year's depletion, which weigh on the path and are no parameters."""
    return {label: prior for label, prior in priors.items() if name_of(label) != "depletion"}


def _depletion_labels(stock: ProductionInputs) -> dict[int, Label]:
    return {place: Label("depletion", "year", int(year)) for place, year in enumerate(stock.years) if place}


def depletion_priors(priors: Mapping[str, Prior], stock: ProductionInputs) -> dict[int, Prior]:
    """The priors on a year's depletion, by the place of that year among the states."""
    return {place: priors[label] for place, label in _depletion_labels(stock).items() if label in priors}


def _take_if_written(book: PriorBook, name: str, low: float = 0, closed: bool = False) -> None:
    book.asked.add(name)
    if name in book.written:
        book.take(name, None, low, closed=closed)


def _take_depletion(book: PriorBook, stock: ProductionInputs) -> None:
    first, last = stock.years[0], stock.years[-1]
    labels: dict[str, Label] = {label: label for label in _depletion_labels(stock).values()}
    book.asked.add("depletion")
    for written in [key for key in book.written if read_label(key)[0] == "depletion"]:
        if written not in labels:
            book.asked.add(written)
            book.problems.append(
                Note(
                    "production.depletion_year",
                    key=f"priors.{written}",
                    source=book.source,
                    second=first + 1,
                    last=last,
                    first=first,
                )
            )
        elif book.take(labels[written], None).fixed:
            book.problems.append(
                Note("production.depletion_fixed", key=f"priors.{written}", source=book.source)
            )


def _explain_switches(book: PriorBook, study: Study, stock: ProductionInputs) -> None:
    """A prior for an option that is off is more likely a forgotten switch than a misspelling."""
    switches = {
        "shape": 'type = "pella-tomlinson"',
        "process_sigma": "process_error = true",
        "nu": 'index_errors = "student-t"',
        "q_change": "q_changes = { INDEX = YEAR }",
    }
    if not stock.options.continuous:
        switches |= dict.fromkeys(
            ("F_sigma", "catch_sigma", "effort_q", "effort_sigma"), 'time = "continuous"'
        )
    elif "student-t" in (stock.options.catch_errors, stock.options.effort_errors):
        del switches["nu"]
    unused = [name for name in switches if name in study.priors and name not in book.asked]
    if unused:
        problems = (
            Note("production.option_is_off", key=f"priors.{name}", source=study.source, switch=switches[name])
            for name in unused
        )
        raise InputError(*problems, *book.problems)
