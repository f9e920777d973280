"""Fleets, strategies and policies as a commissioner would name them."""

from collections.abc import Iterable, Sequence

import pandas as pd

from assess.stock.operating import DEFAULT_FLEETS
from assess.study.economics import Game, Strategy
from assess.study.schema import Study

LISTED = 3  # names in one sentence
USUAL = dict(
    zip(DEFAULT_FLEETS.values(), ("licensed fishers", "other fishers", "illegal fishers"), strict=True)
)
SCENARIOS = {
    "continues": "continues at its last level",
    "follows-biomass": "rises and falls with the stock",
    "follows-catch": "rises and falls with the reported catch",
    "returns-to-peak": "returns to its estimated peak",
    "as-fitted": "goes on as each version fitted it",
}


def capital(text: str) -> str:
    """The text with its first letter in upper case, and the rest left alone."""
    return text[:1].upper() + text[1:]


def listed(items: Sequence[str], most: int = LISTED) -> str:
    """Items joined by commas and "and". Past `most`, the rest are only counted."""
    shown = [*items[:most], *([f"{len(items) - most} more"] if len(items) > most else [])]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else shown[0]


def spaced(key: str) -> str:
    """A key of the study as words, such as "south africa" for south_africa."""
    return str(key).replace("_", " ").strip() or str(key)


def fleet(study: Study, name: str) -> str:
    """A fleet's `title`, or else its key in words, to stand inside a sentence."""
    keys = study.fleets.get(str(name))
    return (keys and keys.title) or USUAL.get(name, f"the {spaced(name)} fleet")


def fleets(study: Study, names: Iterable[str]) -> str:
    """Several fleets' names as one phrase."""
    return listed([fleet(study, name) for name in names])


def version(study: Study, name: str) -> str:
    """An alternative's own `title`, or else its key in words, in quotation marks."""
    return f"“{study.alternatives.get(name, {}).get('title') or spaced(name)}”"


def scenario(name: str) -> str:
    """What unreported catch does in a scenario, as a verb and what follows it."""
    return SCENARIOS.get(name, name)


def _times(multiple: float, noun: str) -> str:
    if multiple == 1:
        return f"today's {noun}"
    return f"{100 * abs(multiple - 1):.3g}% {'more' if multiple > 1 else 'less'} {noun}"


def strategy(keys: Strategy, unit: str) -> str:
    """A strategy's `title`, or else what it does, as in "a 60 cm size limit and 43% less effort"."""
    if keys.title:
        return keys.title
    forms = {
        "size_limit": lambda x: f"a {x:g} cm size limit",
        "catch": lambda x: f"a catch of {f'{x:,.10g} {unit}'.strip()} a year",
        "catch_multiple": lambda x: _times(x, "catch"),
        "peak_multiple": lambda x: "a return to the peak catch" if x == 1 else f"{x:.0%} of the peak catch",
        "effort": lambda x: f"{x:,.10g} units of effort",
        "effort_multiple": lambda x: _times(x, "effort"),
        "rate": lambda x: f"a fishing rate of {x:g}",
        "f_msy": lambda x: f"{x:g} times " * (x != 1) + "the sustainable fishing rate",
    }
    given = {key: getattr(keys, key) for key in forms if getattr(keys, key) is not None}
    if any(value == 0 for key, value in given.items() if key != "size_limit"):
        return "no fishing"
    return " and ".join(forms[key](value) for key, value in given.items()) or "today's effort"


def choices(study: Study, game: Game, cell: Sequence[int]) -> dict[str, str]:
    """Each player's strategy in this cell, in words that tell it from the player's other strategies."""
    by_player = {}
    for (player, strategies), at in zip(game.strategies.items(), cell, strict=True):
        words = [strategy(each, study.unit) for each in strategies.values()]
        by_player[player] = words[at] + (
            f" (“{spaced(list(strategies)[at])}”)" if words.count(words[at]) > 1 else ""
        )
    return by_player


def outcome(study: Study, game: Game, cell: Sequence[int]) -> str:
    """What all the players do in this cell, with those who do the same named together."""
    groups: dict[str, list[str]] = {}
    for player, words in choices(study, game, cell).items():
        groups.setdefault(words, []).append(player)
    if len(groups) == 1:
        return next(iter(groups)) + {1: "", 2: " for both"}.get(len(cell), " for all")
    parts = [f"{words} for {fleets(study, players)}" for words, players in groups.items()]
    return ", and ".join([parts[0], listed(parts[1:])]) if len(parts) == 2 else listed(parts)


def policy(row: pd.Series, unit: str) -> str:
    """The policy in one row of decision.csv, in words."""
    level, size = row["level"], row.get("size_limit")
    if row["type"] == "rule":
        return str(row["policy"])
    if level == 0:
        return "no fishing"
    if row["type"] == "f_target":
        return f"{level:g} times " * bool(level != 1) + "the target fishing rate"
    key = {"harvest_rate": "rate"}.get(row["type"], row["type"])
    keys = {key: float(level)} | ({} if pd.isna(size) else {"size_limit": float(size)})
    return strategy(Strategy.model_validate(keys), unit)


def policies(decision: pd.DataFrame, unit: str) -> list[str]:
    """Each row's policy in words, with its scenario of unreported catch if there is more than one."""
    several = decision["unreported"].nunique() > 1
    return [
        policy(row, unit) + f", if unreported catch {scenario(row['unreported'])}" * several
        for _, row in decision.iterrows()
    ]
