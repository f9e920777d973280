"""What a study says of money and games, and what can be refused before sampling."""

from collections.abc import Iterator
from typing import Any

from assess import limits
from assess.errors import InputError, suggest
from assess.stock.operating import DEFAULT_FLEETS
from assess.study.economics import AccountKeys, Game
from assess.study.schema import Pricing, Study

TOTAL = "total"  # stands among the players in tables
ONLY_GAME = "game"  # the name of [game]
PROJECTION = "projection"  # stands among the games in the value of information
GAMES = 20
SEARCHED_PLAYERS = 6
PRICES = ("price", "price_at_age")
CELL_YEARS = 100 * limits.CELL_DRAWS  # cells × draws × years


def setting(study: Study | Pricing, fleet: str, key: str) -> tuple[Any, bool]:
    """A fleet's value of a price or cost key, and whether that is the common one under [economics].

    The fleet's own value comes first. The value is None if the study gives neither.
    """
    own = study.fleets.get(fleet)
    if own and any(getattr(own, rival, None) is not None for rival in (PRICES if key in PRICES else [key])):
        return getattr(own, key), False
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


def _key(study: Study, name: str) -> str:
    return "game" if games(study)[name] is study.game else f"games.{name}"


def place(study: Study, name: str) -> str:
    """What error messages call the game of this name."""
    return f"{study.source}: {_key(study, name)}"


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
        problems.append(f"games.{name}: in the results that is the name of [{name}]. Choose another.")
    if len(games(study)) > GAMES:
        problems.append(f"games: {len(games(study))} pass the limit of {GAMES}. Divide them between studies.")
    if sum(game.type == "steady-state" for game in games(study).values()) > 1:
        problems.append("games: a study has one steady-state game at most. Make the others alternatives.")
    for name, game in games(study).items():
        problems += [f"{_key(study, name)}{text}" for text in _game_problems(study, game, draws)]
    if problems:
        raise InputError(*(f"{study.source}: {text}" for text in dict.fromkeys(problems)))


def _account_problems(study: Study) -> Iterator[str]:
    calibrating = study.economics.calibration is not None
    for name in study.fleets or [DEFAULT_FLEETS["managed"]]:
        place = f"fleets.{name}" if study.fleets else "economics"
        given = {key for key in AccountKeys.model_fields if has(study, name, key)}
        if given and not has_prices(study, name):
            yield f"{place}: has {min(given)} but no price. Give price or price_at_age."
        if "price_at_age" in given and not study.family.ages:
            yield f"{place}.price_at_age: a production model knows no ages. Give price."
        if "cost_reference_rate" in given and "cost_per_tonne" not in given:
            yield f"{place}.cost_reference_rate: scales cost_per_tonne, which is missing. Add it."
        if "cost_per_effort" in given and not given & {"catchability", "current_effort"}:
            yield f"{place}.cost_per_effort: effort has no unit. Give catchability or current_effort."
        if "current_catch" in given and not calibrating:
            yield f'{place}.current_catch: needs economics.calibration, "below-BMSY" or "above-BMSY". Add it.'
        if "current_catch" in given and "catchability" in given:
            yield f"{place}: has catchability, which current_catch is there to calibrate. Keep one."
    if study.economics.stock_value is not None and not _all_priced(study):
        yield "economics.stock_value: is shared among the managed fleets, so each needs a price."
    if study.economics.reference_landings and not any(
        has(study, name, "price_flexibility") for name in ["", *study.fleets]
    ):
        yield "economics.reference_landings: has no effect without price_flexibility. Add it."
    if calibrating and not any(fleet.current_catch for fleet in study.fleets.values()):
        yield "economics.calibration: no fleet has current_catch. Give each fleet that, and current_effort."


def _projection_problems(study: Study) -> Iterator[str]:
    settings = study.projection
    if settings.target == "MEY" and not _all_priced(study):
        yield 'projection.target: "MEY" needs a price for every managed fleet. Give them prices and costs.'
    if settings.size_limit and (lack := _no_sizes(study)):
        yield f"projection.size_limit: {lack}"
    if settings.release_mortality and (lack := _no_sizes(study)):
        yield f"projection.release_mortality: {lack}"


def _all_priced(study: Study) -> bool:
    return all(has_prices(study, name) for name in study.fleets_in("managed"))


def _no_sizes(study: Study) -> str:
    if not study.family.ages:
        return "a production model knows no sizes. Use an age-structured one."
    known = study.biology is not None and study.biology.L_inf is not None
    return "" if known else "needs the length at each age. Give L_inf and k under [biology] in the study."


def _game_problems(study: Study, game: Game, draws: int) -> Iterator[str]:
    names = players(study, game)
    known = list(study.fleets or [DEFAULT_FLEETS["managed"]])
    for name in names:
        if name == TOTAL:
            yield f': "{TOTAL}" means all the players together. Give that fleet another name.'
        elif name not in known:
            yield f': the player "{name}" is not under [fleets]. {suggest(name, known)}'
        elif not has_prices(study, name):
            yield f': the player "{name}" has no price. Give fleets.{name}.price; 1 makes payoffs tonnes.'
    if game.leader is not None and game.leader not in names:
        yield f'.leader: there is no player "{game.leader}". {suggest(game.leader, names)}'
    for player, strategies in game.strategies.items():
        for name, strategy in strategies.items():
            place = f".strategies.{player}.{name}"
            if strategy.size_limit is not None and (lack := _no_sizes(study)):
                yield f"{place}.size_limit: {lack}"
            if strategy.peak_multiple is not None and study.role(player) != "unreported":
                yield f"{place}.peak_multiple: only unreported catch has an estimated peak. Give catch."
            if strategy.effort and not any(
                has(study, player, key) for key in ("catchability", "current_effort")
            ):
                yield f"{place}.effort: has no unit. Give the fleet catchability or current_effort."
    years = game.years or study.economics.years
    size = game.cells * draws
    if size * max(len(game.strategies) / 2, 1) > limits.CELL_DRAWS or size * years > CELL_YEARS:
        yield (
            f": {game.cells:,} cells, {len(names)} players, {draws:,} draws and {years} years are too many. "
            f"Cells × draws may reach {limits.CELL_DRAWS:,} for two players and 100 years, and less for more."
        )
    linear = study.family.logistic and not any(
        has(study, name, key) for name in names for key in ("cost_reference_rate", "price_flexibility")
    )
    searched = game.type == "dynamic" or (game.type == "steady-state" and not linear)
    if searched and len(names) > SEARCHED_PLAYERS:
        yield f": is solved by search, which takes {SEARCHED_PLAYERS} players at most. Name fewer in players."
    if game.type == "dynamic" and len(names) * min(game.periods, years) * min(game.draws, draws) > 200_000:
        yield ": players × periods × draws pass the limit of 200,000. Lower periods or draws."
