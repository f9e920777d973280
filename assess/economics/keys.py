"""What a study says of money and games, and what can be refused before sampling."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.operating import DEFAULT_FLEETS
from assess.study.economics import COALITION_PLAYERS, AccountKeys, Game, Strategy
from assess.study.schema import Pricing, Study

TOTAL = "total"  # stands among the players in tables
ONLY_GAME = "game"  # the name of [game]
PROJECTION = "projection"  # stands among the games in the value of information
GAMES = 20
SEARCHED_PLAYERS = 6
PARTIES = 12  # of a sharing game
DYNAMIC_SIZE = 200_000  # players × periods × draws
PRICES = ("price", "price_at_age")
CELL_YEARS = 100 * limits.CELL_DRAWS  # cells × draws × years


def setting(study: Study | Pricing, fleet: str, key: str) -> tuple[Any, bool]:
    """A fleet's value of a price or cost key, and whether that is the common one under [economics].

    The fleet's own value comes first. The value is None if the study gives neither.
    """
    keys = study.fleets.get(fleet)
    if keys and any(getattr(keys, rival, None) is not None for rival in (PRICES if key in PRICES else [key])):
        return getattr(keys, key), False
    return getattr(study.economics, key, None), True


def has(study: Study | Pricing, fleet: str, key: str) -> bool:
    """Whether the study gives this price or cost key for the fleet, as its own or under [economics]."""
    return setting(study, fleet, key)[0] is not None


def has_prices(study: Study | Pricing, fleet: str) -> bool:
    """Whether the fleet has a price, either one for all ages or one for each."""
    return any(has(study, fleet, key) for key in PRICES)


def games(study: Study) -> dict[str, Game]:
    """The study's games by name. The one under [game] is called "game"."""
    return ({ONLY_GAME: study.game} if study.game else {}) | study.games


class Place(NamedTuple):
    """Where something is written, for an error to name: the study's source and the dotted key."""

    source: str
    key: str

    def within(self, key: str) -> "Place":
        """The place of a key under this one."""
        return Place(self.source, f"{self.key}.{key}")


def place(study: Study, name: str) -> Place:
    """Where the game of this name is written."""
    return Place(study.source, "game" if games(study)[name] is study.game else f"games.{name}")


def players(study: Study, game: Game) -> list[str]:
    """The fleets that play this game: those that it names, or else the managed fleets."""
    return list(game.strategies or game.players or study.fleets_in("managed"))


def check(study: Study, draws: int | None = None) -> None:
    """Raise InputError with every problem of the economics and games that needs no fit to find.

    `draws` is the size of the stock, if that is not the one that the study would sample.
    """
    draws = draws or study.sampler.chains * study.sampler.draws
    problems = [*_account_problems(study), *_projection_problems(study)]
    for name in {PROJECTION, ONLY_GAME if study.game else PROJECTION} & set(study.games):
        problems.append(Note("economics.reserved_name", source=study.source, key=f"games.{name}", name=name))
    if len(games(study)) > GAMES:
        problems.append(
            Note(
                "economics.too_many_games",
                source=study.source,
                key="games",
                count=len(games(study)),
                most=GAMES,
            )
        )
    if sum(game.type == "steady-state" for game in games(study).values()) > 1:
        problems.append(Note("economics.two_steady_games", source=study.source, key="games"))
    for name, game in games(study).items():
        problems += _game_problems(study, game, draws, *place(study, name))
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _account_problems(study: Study) -> Iterator[Note]:
    source, calibrating = study.source, study.economics.calibration is not None
    for name in study.fleets or [DEFAULT_FLEETS["managed"]]:
        place = f"fleets.{name}" if study.fleets else "economics"
        given = {key for key in AccountKeys.model_fields if has(study, name, key)}
        if given and not has_prices(study, name):
            yield Note("economics.costs_without_price", source=source, key=place, given=min(given))
        if "price_at_age" in given and not study.family.ages:
            yield Note("economics.price_needs_ages", source=source, key=f"{place}.price_at_age")
        if "cost_reference_rate" in given and "cost_per_tonne" not in given:
            yield Note("economics.no_cost_to_scale", source=source, key=f"{place}.cost_reference_rate")
        if "cost_per_effort" in given and not given & {"catchability", "current_effort"}:
            yield Note("economics.cost_needs_unit", source=source, key=f"{place}.cost_per_effort")
        if "current_catch" in given and not calibrating:
            yield Note("economics.needs_calibration", source=source, key=f"{place}.current_catch")
        if "current_catch" in given and "catchability" in given:
            yield Note("economics.calibrated_twice", source=source, key=place)
    if study.economics.stock_value is not None and not _all_priced(study):
        yield Note("economics.stock_value_needs_prices", source=source, key="economics.stock_value")
    if study.economics.reference_landings and not any(
        has(study, name, "price_flexibility") for name in ["", *study.fleets]
    ):
        yield Note("economics.needs_flexibility", source=source, key="economics.reference_landings")
    if calibrating and not any(fleet.current_catch for fleet in study.fleets.values()):
        yield Note("economics.nothing_to_calibrate", source=source, key="economics.calibration")


def _projection_problems(study: Study) -> Iterator[Note]:
    settings = study.projection
    if settings.target == "MEY" and not _all_priced(study):
        yield Note("economics.mey_needs_prices", source=study.source, key="projection.target")
    if settings.size_limit:
        yield from _size_problems(study, "projection.size_limit")
    if settings.release_mortality:
        yield from _size_problems(study, "projection.release_mortality")


def _all_priced(study: Study) -> bool:
    return all(has_prices(study, name) for name in study.fleets_in("managed"))


def _size_problems(study: Study, key: str) -> Iterator[Note]:
    if not study.family.ages:
        yield Note("economics.sizes_need_ages", source=study.source, key=key)
    elif study.biology is None or study.biology.L_inf is None:
        yield Note("economics.sizes_need_growth", source=study.source, key=key)


def _game_problems(study: Study, game: Game, draws: int, source: str, key: str) -> Iterator[Note]:
    names = players(study, game)
    known = list(study.fleets or [DEFAULT_FLEETS["managed"]])
    for name in names:
        if name == TOTAL:
            yield Note("economics.player_named_total", source=source, key=key, name=TOTAL)
        elif name not in known:
            yield Note(
                "economics.player_is_no_fleet",
                source=source,
                key=key,
                name=name,
                suggestion=suggest(name, known),
            )
        elif not has_prices(study, name):
            yield Note("economics.player_without_price", source=source, key=key, name=name)
    yield from _coalition_problems(game, names, Place(source, key))
    if game.type == "sharing":
        yield from _sharing_problems(study, game, names, Place(source, key))
    if game.leader is not None and game.leader not in names:
        yield Note(
            "economics.unknown_leader",
            source=source,
            key=f"{key}.leader",
            leader=game.leader,
            suggestion=suggest(game.leader, names),
        )
    for player, strategies in game.strategies.items():
        for name, strategy in strategies.items():
            yield from _strategy_problems(study, player, strategy, f"{key}.strategies.{player}.{name}")
    years = game.years or study.economics.years
    cells = game.cells * max(len(game.newcomer.multiples) if game.newcomer else 1, 1)
    size = cells * draws
    if size * max(len(game.strategies) / 2, 1) > limits.CELL_DRAWS or size * years > CELL_YEARS:
        yield (
            Note(
                "economics.game_too_large",
                source=source,
                key=key,
                cells=cells,
                players=len(names),
                draws=draws,
                years=years,
                most=limits.CELL_DRAWS,
            )
        )
    linear = study.family.logistic and not any(
        has(study, name, key) for name in names for key in ("cost_reference_rate", "price_flexibility")
    )
    searched = game.type == "dynamic" or (game.type == "steady-state" and not linear)
    if searched and len(names) > SEARCHED_PLAYERS:
        yield Note("economics.too_many_players", source=source, key=key, most=SEARCHED_PLAYERS)
    if (
        game.type == "dynamic"
        and len(names) * min(game.periods, years) * min(game.draws, draws) > DYNAMIC_SIZE
    ):
        yield Note("economics.too_many_periods", source=source, key=key, most=DYNAMIC_SIZE)


def _strategy_problems(study: Study, player: str, strategy: Strategy, key: str) -> Iterator[Note]:
    if strategy.size_limit is not None:
        yield from _size_problems(study, f"{key}.size_limit")
    if strategy.peak_multiple is not None and study.role(player) != "unreported":
        yield Note("economics.no_peak", source=study.source, key=f"{key}.peak_multiple")
    if strategy.effort and not any(has(study, player, unit) for unit in ("catchability", "current_effort")):
        yield Note("economics.effort_needs_unit", source=study.source, key=f"{key}.effort")


def _coalition_problems(game: Game, names: list[str], place: Place) -> Iterator[Note]:
    if (game.coalitions or game.newcomer) and not game.solves_coalitions(len(names)):
        asked = place.within("newcomer" if game.newcomer else "coalitions")
        code = "economics.too_many_coalitions" if len(names) > 1 else "economics.coalition_of_one"
        count = {"players": len(names), "coalitions": 2 ** len(names) - len(names) - 1}
        yield Note(code, source=asked.source, key=asked.key, **count, most=COALITION_PLAYERS)
    if game.newcomer and game.newcomer.like is not None:
        yield from _strangers([game.newcomer.like], names, place.within("newcomer.like"))


def _strangers(named: Iterable[str], names: list[str], place: Place) -> Iterator[Note]:
    for name in (name for name in named if name not in names):
        hint = suggest(name, names)
        yield Note("economics.not_a_party", source=place.source, key=place.key, name=name, suggestion=hint)


def _sharing_problems(study: Study, game: Game, names: list[str], place: Place) -> Iterator[Note]:
    source, key = place
    if not 2 <= len(names) <= PARTIES:
        yield Note("economics.number_of_parties", source=source, key=key, count=len(names), most=PARTIES)
    for name in (name for name in names if name in study.fleets and study.role(name) != "managed"):
        yield Note("economics.party_not_managed", source=source, key=f"{key}.players", name=name)
    if isinstance(game.rule, str) and game.rule not in (rules := study.projection.rules):
        hint = suggest(game.rule, rules)
        yield Note(
            "economics.unknown_rule", source=source, key=f"{key}.rule", name=game.rule, suggestion=hint
        )
    if (decided := len(study.projection.interim_catch)) >= (years := game.years or study.economics.years):
        yield Note("economics.all_decided", source=source, key=key, years=years, decided=decided)
    yield from _strangers(game.parties, names, place.within("parties"))
    complete = {f"keys.{name}": x.named_parties for name, x in game.keys.items() if x.named_parties}
    if isinstance(game.no_agreement, dict):
        complete["no_agreement"] = list(game.no_agreement)
        for name, strategy in game.no_agreement.items():
            yield from _strategy_problems(study, name, strategy, f"{key}.no_agreement.{name}")
    for part, named in complete.items():
        yield from (strangers := list(_strangers(named, names, place.within(part))))
        if not strangers and (left_out := [name for name in names if name not in named]):
            yield Note("economics.party_left_out", source=source, key=f"{key}.{part}", parties=left_out)
    for name, x in game.keys.items():
        if x.phase_in > years - decided > 0:
            spans = {"phase_in": x.phase_in, "years": years - decided}
            yield Note(
                "economics.phase_in_too_long", source=source, key=f"{key}.keys.{name}.phase_in", **spans
            )
        if x.floor * len(names) > 1 + 1e-9:
            count = {"floor": x.floor, "parties": len(names)}
            yield Note("economics.floor_too_high", source=source, key=f"{key}.keys.{name}.floor", **count)
