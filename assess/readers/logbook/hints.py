"""What a logbook's headings suggest. These lists only add to the evidence of the figures."""

from typing import Literal

from assess.readers.table import dates
from assess.study.names import YEAR, bare, plain, unit, words

Hint = Literal["species", "size", "sex", "haul", "identity", "time", "setting"]

DATE = ("date", "fishing_date", "start_date", "fecha", "datum", "datetime")
SEASONS = ("fishing_year", "fishyear", "season")
_WORDS: dict[Hint, str] = {
    "species": "species spp sp taxon espece especie especies aphia aphiaid scientific scientificname "
    "speccode speciescode speciesname svspp genus",
    "size": "length lngt lngtclass lngtclas len size age longueur taille talla comprimento edad idade",
    "sex": "sex sexe sexo maturity grade category calibre categorie categoria",
    "haul": "haul haulno tow set station trip dive cruise event shot trait lance maree viaje viagem estacion",
    "identity": "vessel vesselname boat ship diver skipper captain fisher licence license permit navire "
    "bateau plongeur pirogue barco buque embarcacion embarcacao buzo patron pescador cfr imo",
    "time": " ".join([*DATE, *YEAR[:11], *dates.HEADED_PARTS]) + " day jour dia week semaine semana time",
    "setting": "area zone zona region stratum strata reef site port porto puerto ground subarea rectangle "
    "gear engin arte depth profondeur profundidad profundidade fleet flota target cible objetivo alvo bait "
    "season survey country",
}
# "Target species" and "vessel length" describe the fishing, and not the rows' catch.
_OF_THE_FISHING = {
    "target",
    "cible",
    "objetivo",
    "alvo",
    "bait",
    "main",
    "dominant",
    "n",
    "count",
    "richness",
}
_OF_THE_FISHING |= {
    "vessel",
    "boat",
    "mesh",
    "hook",
    "crew",
    "net",
    "line",
    "warp",
    "tow",
    "trip",
    "mean",
    "gear",
}

KILOGRAMS = {"t": 1e3, "kt": 1e6, "kg": 1.0, "lb": 0.45359237, "1000 lb": 453.59237}
_WEIGHTS = {
    "kg": "kgs kilo kilos kilogram kilogrammes quilos kgm",
    "lb": "pound libras livres",
    "t": "ton tonelada tne",
}
_HOURS = {1.0: "h hr hrs hour hours heure heures hora horas", 1 / 60: "min mins minute minutes minutos"}
_HOURS |= {24.0: "day days jour jours dia dias"}


def suggests(column: str, *hints: Hint) -> bool:
    """Whether any word of this heading suggests one of these things."""
    said = set(words(column))
    of_catch = not said & _OF_THE_FISHING
    return any(
        said & set(_WORDS[hint].split()) and (of_catch or hint not in ("species", "size", "sex"))
        for hint in hints
    )


def numbers_hauls(column: str) -> bool:
    """Whether a heading names single hauls. A trip or a station may have several."""
    return bool(set(words(column)) & {"haul", "haulno", "tow", "set", "shot", "trait", "lance", "dive"})


def heads_units(column: str) -> bool:
    """Whether a heading says that its column holds units, and not, say, management units."""
    said = set(words(column))
    rest = said - {"unit", "units", "unite", "unidad", "unidade", "uom"}
    return rest < said and rest <= {
        "weight",
        "catch",
        "effort",
        "de",
        "of",
        "poids",
        "peso",
        "measure",
        "code",
    }


def parts_in_year(column: str) -> int | None:
    """How many parts a year has, if this heading names one, as "Month" does."""
    return dates.HEADED_PARTS.get(bare(column))


def unit_in(heading: str) -> float:
    """The size of the unit that ends a heading, in kilograms or in hours, or NaN if it names none."""
    sized = size_of_unit(plain(heading).rpartition("_")[2])
    return sized[1] if sized else float("nan")


def size_of_unit(text: str) -> tuple[Literal["catch", "effort"], float] | None:
    """What a unit measures, and its size in kilograms or in hours."""
    name = plain(text)
    weight = unit(name) or next((key for key, spelt in _WEIGHTS.items() if name in spelt.split()), None)
    if weight or name in ("g", "gram", "grams"):
        return "catch", KILOGRAMS[weight] if weight else 1e-3
    return next((("effort", hours) for hours, spelt in _HOURS.items() if name in spelt.split()), None)
