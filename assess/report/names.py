"""Fleets, strategies and policies as a commissioner would name them."""

from collections.abc import Iterable, Sequence

import pandas as pd

from assess.notes import Note, has_words
from assess.notes.language import translated
from assess.report.words import listed
from assess.stock.operating import DEFAULT_FLEETS
from assess.study.economics import Game, Strategy
from assess.study.schema import Study

CONTROLS = (
    "size_limit",
    "catch",
    "catch_multiple",
    "peak_multiple",
    "effort",
    "effort_multiple",
    "rate",
    "f_msy",
)


def spaced(key: str) -> str:
    """A key of the study as words, such as "south africa" for south_africa."""
    return str(key).replace("_", " ").strip() or str(key)


def fleet(study: Study, name: str) -> str:
    """A fleet's `title`, or else its key in words, to stand inside a sentence."""
    keys = study.fleets.get(str(name))
    if keys and keys.title:
        return translated(keys.title)
    return (
        Note(f"names.fleet_{name}")
        if name in DEFAULT_FLEETS.values()
        else Note("names.a_fleet", name=translated(spaced(name)))
    )


def for_fleet(study: Study, name: str, words: str) -> Note:
    """A figure or a choice with the fleet that it is for, as in "40% for the Cape"."""
    return Note("names.for_fleets", words=words, fleets=fleet(study, name))


def quoted(title: str) -> Note:
    """A title in quotation marks."""
    return Note("names.quoted", title=translated(title))


def fleets(study: Study, names: Iterable[str]) -> str:
    """Several fleets' names as one phrase."""
    return listed([fleet(study, name) for name in names])


def version(study: Study, name: str) -> Note:
    """An alternative's own `title`, or else its key in words, in quotation marks."""
    return quoted(study.alternatives.get(name, {}).get("title") or spaced(name))


def years(count: int) -> Note:
    """A length of time, as in "a year" or "3 years"."""
    return Note("names.a_year") if count == 1 else Note("names.years", count=count)


def procedure(title: str, kind: str) -> str:
    """A management procedure's title, with a mark if it is only a benchmark."""
    return Note("names.benchmark", title=title) if kind == "perfect-information" else title


def supposing(name: str) -> str:
    """The sentence that says what unreported catch does in a scenario. There is none for "none"."""
    return "" if name == "none" else Note(f"names.supposing_{name}")


def control(key: str, level: float, unit: str = "") -> Note:
    """What one key of a strategy or policy does at this level."""
    if level == 1 and has_words(code := f"names.at_one_{key}"):
        return Note(code)
    if key in ("catch_multiple", "effort_multiple"):
        code = f"names.more_{key}" if level > 1 else f"names.less_{key}"
        return Note(code, percent=100 * abs(level - 1))
    return Note(f"names.control_{key}", level=level, unit=unit)


def strategy(keys: Strategy, unit: str) -> str:
    """A strategy's `title`, or else what it does, as in "a 60 cm size limit and 43% less effort"."""
    if keys.title:
        return translated(keys.title)
    given = {key: getattr(keys, key) for key in CONTROLS if getattr(keys, key) is not None}
    if any(level == 0 for key, level in given.items() if key != "size_limit"):
        return Note("names.no_fishing")
    controls = [control(key, level, unit) for key, level in (given or {"effort_multiple": 1}).items()]
    return Note("names.controls", controls=controls)


def choices(study: Study, game: Game, cell: Sequence[int]) -> dict[str, str]:
    """Each player's strategy in this cell, in words that tell it from the player's other strategies."""
    by_player = {}
    for (player, strategies), at in zip(game.strategies.items(), cell, strict=True):
        words = [strategy(each, study.unit) for each in strategies.values()]
        named = Note("names.named_strategy", words=words[at], name=spaced(list(strategies)[at]))
        by_player[player] = named if words.count(words[at]) > 1 else words[at]
    return by_player


def outcome(study: Study, game: Game, cell: Sequence[int]) -> str:
    """What all the players do in this cell, with those who do the same named together."""
    groups: dict[str, list[str]] = {}
    for player, words in choices(study, game, cell).items():
        groups.setdefault(words, []).append(player)
    if len(groups) == 1:
        code = "names.for_both" if len(cell) == 2 else "names.for_all"
        return words if len(cell) == 1 else Note(code, words=words)
    parts = [
        Note("names.for_fleets", words=words, fleets=fleets(study, players))
        for words, players in groups.items()
    ]
    return Note("names.two_choices", first=parts[0], second=parts[1]) if len(parts) == 2 else listed(parts)


def policy(row: pd.Series, unit: str) -> str:
    """The policy in one row of decision.csv, in words."""
    level, size = row["level"], row.get("size_limit")
    if row["type"] == "rule":
        return translated(str(row["policy"]))
    if level == 0:
        return Note("names.no_fishing")
    if row["type"] == "f_target":
        return control("f_target", level)
    key = {"harvest_rate": "rate"}.get(row["type"], row["type"])
    keys = {key: float(level)} | ({} if pd.isna(size) else {"size_limit": float(size)})
    return strategy(Strategy.model_validate(keys), unit)
