"""The priors of a production model. Defaults scale with the data, so units change no result."""

from math import exp, log

from assess.errors import InputError
from assess.production.dynamics import FOX, SCHAEFER
from assess.production.inputs import ProductionInputs
from assess.study.book import PriorBook
from assess.study.priors import Prior
from assess.study.schema import Study

# A parameter that the priors in force leave out has the value that turns its option off.
NEUTRAL = {"process_sigma": 0.0, "hyperstability": 1.0, "creep": 0.0, "unreported_sd": 0.0, "nu": 0.0}
JABBA_FOX = 1.001


def _lognormal(median: float, sigma: float) -> Prior:
    return Prior.of("LogNormal", median=median, sigma=sigma)


def priors_in_force(study: Study, stock: ProductionInputs) -> dict[str, Prior]:
    book, options = PriorBook(study.priors, study.source), stock.options
    jabba, fished = options.preset == "jabba", bool(stock.recorded.any())
    book.take("r", _lognormal(0.2, 0.5 if jabba else 0.8))
    K = book.take("K", _lognormal(8 * stock.scale, 0.83255 if jabba else 1.0) if fished else None)
    book.take("initial_depletion", _lognormal(0.9, 0.24622 if jabba else 0.25) if fished else 1.0)
    if options.type == "pella-tomlinson":
        book.take("shape", _lognormal(1.5, 0.5))
    # With no data there are no deviations to learn from, so only a prior of the study's own adds any.
    if options.process_error and (len(stock.reported) or "process_sigma" in study.priors):
        usual = Prior.of("GammaPrecision", alpha=4, beta=0.01) if jabba else _lognormal(0.07, 0.6)
        book.take("process_sigma", usual)
    for name, level in zip(stock.series, stock.log_index_scale, strict=True):
        flat = Prior("Flat", {}, lower=0.0)
        book.take(f"q[{name}]", flat if jabba else _lognormal(exp(level - log(0.5 * K.value)), 5.0))
    for place, name in enumerate(stock.series):
        usual = Prior.of("GammaPrecision", alpha=0.001, beta=0.001) if jabba else _lognormal(0.15, 0.8)
        known = stock.observations.known_variance[stock.observations.series == place]
        book.take(f"sigma[{name}]", usual, closed=bool(known.all()))
    if stock.series:
        _take_if_written(book, "hyperstability")
        _take_if_written(book, "creep", low=-1)
        if options.index_errors == "student-t":
            book.take("nu", _lognormal(5, 0.6), low=1)
    if study.unreported:
        _take_if_written(book, "unreported_sd", closed=True)
    book.asked.add("depletion")
    for name in study.priors:
        if name.partition("[")[0] == "depletion":
            _take_depletion(book, name, stock)
    _explain_switches(book, study)
    return book.close() | stock.history.priors


def fixed_shape(stock: ProductionInputs) -> float:
    """The shape of a model that has no prior on it."""
    if stock.options.type == "fox":
        return JABBA_FOX if stock.options.preset else FOX
    return SCHAEFER


def depletion_priors(priors: dict[str, Prior], stock: ProductionInputs) -> dict[int, Prior]:
    """By the place of their year among the states."""
    years = {f"depletion[{year}]": place for place, year in enumerate(stock.years)}
    return {years[name]: prior for name, prior in priors.items() if name in years}


def _take_if_written(book: PriorBook, name: str, low: float = 0, closed: bool = False) -> None:
    book.asked.add(name)
    if name in book.written:
        book.take(name, None, low, closed=closed)


def _take_depletion(book: PriorBook, name: str, stock: ProductionInputs) -> None:
    first, last = stock.years[0], stock.years[-1]
    place = f"{book.source}: priors.{name}"
    if name not in {f"depletion[{year}]" for year in stock.years[1:]}:
        book.asked.add(name)
        book.problems.append(
            f"{place}: needs a year from {first + 1} to {last}, as in depletion.{last} = "
            f"{{ range = [0.2, 0.6] }}. For {first}, use initial_depletion."
        )
    elif book.take(name, None).fixed:
        book.problems.append(f"{place}: cannot be one number. Give a range, as in {{ range = [0.2, 0.6] }}.")


def _explain_switches(book: PriorBook, study: Study) -> None:
    """A prior for an option that is off is more likely a forgotten switch than a misspelling."""
    switches = {
        "shape": 'type = "pella-tomlinson"',
        "process_sigma": "process_error = true",
        "nu": 'index_errors = "student-t"',
    }
    unused = [name for name in switches if name in study.priors and name not in book.asked]
    if unused:
        problems = (f"{study.source}: priors.{name}: needs [model] {switches[name]}." for name in unused)
        raise InputError(*problems, *book.problems)
