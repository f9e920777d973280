"""What the words of a heading say that a column holds."""

import re
from typing import Literal

from assess.study.names import bare, plain, words

Kind = Literal["catch", "index", "effort", "bound", "error", "detail", "rate", "other", "unknown"]

# Names that mean the whole catch, and words that mean some of it.
CATCH = {
    "catch", "catches", "ct", "landings", "yield", "harvest", "removals", "total_catch", "catch_total",
    "capture", "captures", "captura", "capturas", "prise", "prises", "fang", "fangst", "vangs", "obs_c",
    "obsc", "debarquements", "desembarques",
}  # fmt: skip
SOME_CATCH = {
    "landing", "landed", "discard", "discards", "discarded", "bycatch", "iuu", "illegal", "unreported",
    "unallocated", "recreational", "rejets", "descartes",
}  # fmt: skip
GEARS = {
    "trawl", "trawlers", "line", "lines", "longline", "handline", "seine", "purse", "gillnet", "net", "nets",
    "trap", "traps", "pots", "dredge", "divers", "artisanal", "industrial", "commercial", "recreational",
    "subsistence", "inshore", "offshore", "foreign", "domestic", "other", "others",
}  # fmt: skip
INDEX = {"cpue", "lpue", "index", "indice", "indices", "survey", "abundance", "bt", "pue", "cpua"}
# Words that say which of several versions of one index a column is.
VERSIONS = {
    "nominal", "nom", "raw", "std", "stand", "standardised", "standardized", "scaled", "smoothed", "smooth",
    "normalised", "normalized", "rel", "relative", "old", "new", "previous", "revised", "mean", "median",
}  # fmt: skip

# Words that may stand beside a bare "index" and leave it one of abundance.
OF_ABUNDANCE = {
    "biomass", "biomasse", "biomasa", "abondance", "abundancia", "stock", "ssb", "spawning", "acoustic",
    "spring", "summer", "autumn", "fall", "winter", "fleet", "total", "exploitable", "of", "de", "d",
}  # fmt: skip

_EFFORT = {"effort", "esfuerzo", "esforco", "aufwand"}
_EFFORT_UNITS = {
    "days", "hours", "hooks", "trips", "boats", "vessels", "boat", "fishing", "fished", "sea", "at", "kw",
    "jours", "mer", "de", "no", "viajes", "dias", "marees", "sorties", "lifts", "number", "of",
}  # fmt: skip
_BOUND = {
    "lo", "low", "lower", "lwr", "hi", "high", "upper", "upr", "ci", "lci", "uci", "lcl", "ucl", "lb", "ub",
    "min", "max", "bound", "limit", "quantile", "percentile", "conf", "confidence", "interval",
}  # fmt: skip
_ERROR = {
    "cv", "cvs", "se", "sd", "stdev", "stddev", "stderr", "sem", "rse", "pse", "sigma", "err", "error", "var",
    "variance", "deviation", "stdevfac", "logse", "logsd", "selog", "sdlog", "precision", "uncertainty",
    "ecart", "desviacion", "desvio", "erreur", "erro", "ic",
}  # fmt: skip
_DETAIL = {
    "n", "count", "samples", "log", "ln", "weight", "effort", "days", "hauls", "tows", "stations", "month",
    "year", "time", "timing", "id", "fit", "fitted", "pred", "predicted", "resid", "residual", "residuals",
    "flag", "code", "status", "date", "depth", "coverage", "positive", "proportion", "percent", "ratio",
    "sex", "anomaly", "trend", "moving", "yr",
}  # fmt: skip
_OTHER = {
    "price", "prices", "cost", "revenue", "tac", "quota", "temperature", "sst", "rainfall", "length", "size",
    "recruits", "recruitment", "condition", "nao", "oni", "enso", "pdo", "upwelling", "climate", "dt", "dtc",
    "catchability", "creep", "efficiency", "power", "maturity", "prix", "precio", "advice", "advised",
}  # fmt: skip
_RATE = re.compile(
    r"explo[ir]?ta[ct]|mortali|harvest_(rate|ratio)|fishing_pressure|(^|_)(fbar|fmsy|f_index)(_|$)|^[fmzu]$"
)
_CATCH_RATE = re.compile(
    r"(catch|landings|capturas?|captures?|kg|t|tonnes)_(rates?|per|por|par)(_|$)|rendement|(^|_)obs_?i(_?[0-9]+)?$"
)
_QUANTILE = re.compile(
    r"(^|_)([lu]_?(80|90|95)|[qp]?_?(0?2_?5|97_?5)|[qp]_?(0?5|95|10|90)|0_(025|05|95|975))(_?pct)?$"
)


def _words(text: str) -> set[str]:
    typed = set(
        words(re.sub(r"(?i)(/ ?|[ _]per[ _])(min|[0-9]+ ?min)\b", "", text))
    )  # minutes, not a minimum
    # As in cpuecv.
    joined = {word.removeprefix(stem) for word in typed for stem in INDEX if word.startswith(stem)}
    return typed | ({"cpue", *joined} if joined & (_ERROR | _BOUND) else set())


def _in_units_of_effort(said: set[str]) -> bool:
    return said <= _EFFORT_UNITS and not said <= {"de", "no", "number", "of", "at", "sea", "mer", "fishing"}


def is_plainly_effort(text: str) -> bool:
    """Whether a name can only be effort. "Hooks" or "boats" may well head the catch rate by those."""
    said = set(words(text))
    return kind_of(text) == "effort" and not said <= {"hooks", "boats", "boat", "vessels"}


def kind_of(text: str) -> Kind:
    """What a name or a description says that its column holds."""
    said, name = _words(text), bare(text)
    if name.endswith("_area") and "survey" in said:
        return "detail"
    bracketed = {plain(part) for part in re.findall(r"[(\[]([^()\[\]]*)", text[:200])}
    per_effort = bool(
        _CATCH_RATE.search(name) or re.fullmatch(r"(catch|landings) ?/ ?[^/]+", text.casefold())
    )
    index = bool(said & INDEX) or per_effort
    if said & _ERROR or bracketed & _ERROR:
        return "error"
    if (
        said & _BOUND
        or bracketed & (_BOUND - {"lb", "min"})
        or (_QUANTILE.search(name) and not name.isdigit())
    ):
        return "bound"
    if _RATE.search(name) or any(map(_RATE.search, bracketed - {"m"})):
        return "rate"
    if said & _OTHER or ("value" in said and said & (CATCH | SOME_CATCH)):
        return "other"
    if per_effort and not said & {"n", "log", "ln"}:
        return "index"
    if (
        (said & _EFFORT and not said & (INDEX - {"index"}))
        or _in_units_of_effort(said)
        or re.fullmatch("obs_?e", name)
    ):
        return "effort"
    if (said & (CATCH | SOME_CATCH) and not index) or name in CATCH:
        return "detail" if said & (_DETAIL - {"weight"}) else "catch"
    if (said & _DETAIL and (index or said <= _DETAIL - {"weight", "count"})) or bracketed & {"n", "log"}:
        return "detail"
    return "index" if index else "unknown"


def subject(name: str) -> set[str]:
    """The words of a name that say what it is about: cpue, for cpue, cpue_se and "CPUE lower 95%"."""
    said = _words(name) - _ERROR - _BOUND - _DETAIL - {"standard", "of", "the", "l", "u", "q", "p", "pct"}
    return {word for word in said if not word.isdigit() and not (word.startswith("cpue") and word != "cpue")}


def stem(name: str) -> frozenset[str]:
    """The words that say which series a column belongs to: trawl, for trawl_effort and for catch_trawl."""
    return frozenset(words(name)) - CATCH - SOME_CATCH - _EFFORT - _EFFORT_UNITS - {"obs", "c", "e"}
