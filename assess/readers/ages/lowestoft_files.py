"""Which Lowestoft file holds what: by its name in a folder, and by its quantity code in an index file."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from assess.errors import InputError, reason_for
from assess.notes import Note
from assess.readers.ages.lowestoft import AgeTable, holds_surveys, quantity_code, read_quantity
from assess.readers.table.grid import decode, read_bytes

SURVEYS = "surveys"
# The first name of each is SAM's.
NAMES = {
    "catch_numbers": ("cn", "canum"),
    "catch_weights": ("cw", "weca"),
    "stock_weights": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "f_before_spawning": ("pf", "fprop"),
    "m_before_spawning": ("pm", "mprop"),
    SURVEYS: ("survey", "surveys", "fleet", "tun", "tuning"),
}
SURVEY_ENDINGS = ("tu", "ef")  # too short to trust, unless the file has the form of one
# A classic index lists codes 1 to 8 in order. FLR's adds the discards and the total catch.
CODES = {
    2: "landings_numbers",
    3: "landings_weights",
    **dict(enumerate(list(NAMES)[2:-1], 4)),
    22: "discards_numbers",
    23: "discards_weights",
    25: "catch_numbers",
    26: "catch_weights",
}
TOTAL_CODE = 25
# These only divide the catch, so they are known by their whole names, after any prefix that the catch's has.
DISCARD_NAMES = {
    "landed_fraction": ("lf",),
    "landings_numbers": ("ln", "lanum"),
    "landings_weights": ("lw", "wela"),
    "discards_numbers": ("dn", "dinum"),
    "discards_weights": ("dw", "wedi"),
}
COUNTS = ("landed_fraction", "landings_numbers", "discards_numbers")
MOST_FILES = 200  # that are opened to see what they hold


def read_file(path: Path, name: str, encoding: str | None = None) -> AgeTable:
    """The table by year and age in one Lowestoft file, which messages call `name`."""
    return read_quantity(read_bytes(path, name), name, encoding)


def find_files(path: Path, name: str, encoding: str | None = None) -> tuple[dict[str, Path], list[Note]]:
    """Each quantity's file, and notices of the choices made.

    Where an index lists discards and no total catch, the quantities include landings and discards, to be
    added.
    """
    folder, files = _beside(path, name)
    notes: list[Note] = []
    chosen = {} if folder == path else _whole_catch(_listed(path, name, files, encoding, notes), name, notes)
    text = _text(files)
    for quantity in NAMES if folder == path else {SURVEYS} - set(chosen):
        named = _named(text, quantity, encoding)
        if len(named) > 1:
            raise InputError(
                Note(
                    "ages.rival_files",
                    key="data.lowestoft",
                    file=name,
                    rivals=[file.name for file in named[:5]],
                    quantity=quantity,
                )
            )
        chosen |= dict.fromkeys([quantity], named[0]) if named else {}
    if "catch_numbers" not in chosen:
        raise InputError(Note("ages.no_catch_file", key="data.lowestoft", file=name))
    return chosen, notes


def _beside(path: Path, name: str) -> tuple[Path, list[Path]]:
    """The folder that `path` is, or is in, and its files."""
    try:
        folder = path if path.is_dir() else path.parent
        files = sorted(file for file in folder.iterdir() if file.is_file() and file.name[0] not in ".~")
    except (OSError, ValueError) as error:
        raise InputError(
            Note("ages.unreadable", key="data.lowestoft", file=name, reason=reason_for(error))
        ) from None
    return folder, files


def _text(files: list[Path]) -> list[Path]:
    return [file for file in files if file.suffix.lower() in (".dat", ".txt", ".tun", "")]


def discard_files(path: Path, encoding: str | None, *, total_is_named: bool) -> dict[str, Path]:
    """The files that divide the catch into landings and discards, by the quantities of `DISCARD_NAMES`.

    There are none where the catch may be the landings alone. `total_is_named` if the study gives it apart.
    """
    folder, files = _beside(path, path.name)
    fitted = find_files(path, path.name, encoding)[0]
    listed = {} if folder == path else _listed(path, path.name, files, encoding, [])
    catch, chosen = fitted["catch_numbers"], _listed_discards(listed)
    is_total = bool(chosen) or total_is_named or _kind(catch, encoding) == TOTAL_CODE
    if not (is_total or _by_name(catch) == "catch_numbers"):
        return {}
    prefix = (
        re.sub(f"({'|'.join(NAMES['catch_numbers'])})$", "", catch.stem.lower()) if _by_name(catch) else ""
    )
    others = [file for file in _text(files) if file not in (*fitted.values(), *listed.values())][:MOST_FILES]
    # What an index lists is not overruled by a file that it leaves out.
    sought = ("landings_weights", "discards_weights") if set(chosen) & set(COUNTS) else DISCARD_NAMES
    for quantity in sought:
        if quantity not in chosen and (file := _discard_file(others, quantity, prefix, encoding)):
            chosen[quantity] = file
    telling = COUNTS if is_total else ("landed_fraction", "landings_numbers")
    return chosen if set(telling) & set(chosen) else {}


def _listed_discards(listed: dict[str, Path]) -> dict[str, Path]:
    """In an index with neither a total nor discards, the landings are the whole catch."""
    if not {"catch_numbers", "discards_numbers"} & set(listed):
        return {}
    chosen = {quantity: file for quantity, file in listed.items() if quantity in DISCARD_NAMES}
    # SAM gives every file the code of landings, so there a name counts for more.
    if landings := chosen.pop("landings_numbers", None):
        named = (quantity for quantity, stems in DISCARD_NAMES.items() if landings.stem.lower() in stems)
        chosen[next(named, "landings_numbers")] = landings
    return chosen


def _discard_file(files: list[Path], quantity: str, prefix: str, encoding: str | None) -> Path | None:
    """The file with this quantity's name, or else with a code for discards, which nothing else borrows."""
    matching = [file for file in files if file.stem.lower().removeprefix(prefix) in DISCARD_NAMES[quantity]]
    if not matching and quantity.startswith("discards"):
        code = next(code for code, meaning in CODES.items() if meaning == quantity)
        matching = [x for x in files if x.stem.lower().startswith(prefix) and _kind(x, encoding) == code]
    if len(matching) > 1:
        raise InputError(
            Note(
                "ages.rival_discard_files",
                key="data.lowestoft",
                rivals=[file.name for file in matching[:5]],
                quantity=quantity,
            )
        )
    return matching[0] if matching else None


def unused_files(path: Path, used: set[Path], encoding: str | None) -> dict[Path, str]:
    """The folder's other Lowestoft files, each with the quantity that it seems to hold, or ""."""
    folder = path if path.is_dir() else path.parent
    files = sorted(file for file in folder.iterdir() if file.is_file() and file.resolve() not in used)
    kinds = {file: _kind(file, encoding) for file in files[:MOST_FILES]}
    return {
        file: SURVEYS if kind == SURVEYS else CODES.get(int(kind), "")
        for file, kind in kinds.items()
        if kind is not None
    }


def _kind(file: Path, encoding: str | None) -> int | str | None:
    """A file's quantity code, or that it holds surveys, or None if it is neither."""
    with suppress(InputError):
        raw = read_bytes(file, file.name)
        return SURVEYS if holds_surveys(raw, file.name, encoding) else quantity_code(raw, file.name, encoding)
    return None


def _named(files: list[Path], quantity: str, encoding: str | None) -> list[Path]:
    stems = NAMES[quantity]
    named = [file for file in files if file.stem.lower() in stems]
    named = named or [file for file in files if file.stem.lower().endswith(stems)]
    if named or quantity != SURVEYS:
        return named
    ending = [
        file for file in files if file.stem.lower().endswith(SURVEY_ENDINGS) or file.suffix.lower() == ".tun"
    ]
    return [file for file in ending[:MOST_FILES] if _kind(file, encoding) == SURVEYS]


def _entries(index: Path, name: str, encoding: str | None) -> list[str]:
    text, _ = decode(read_bytes(index, name), name, encoding)
    lines = [line.strip().strip("'\"") for line in text.split("\n", 100)[1:100] if line.strip()][1:]
    return [re.split(r"[\\/]", line)[-1] for line in lines]


def is_index(path: Path) -> bool:
    """Whether a file lists the names of several others beside it."""
    with suppress(InputError, OSError):
        beside = {file.name.casefold() for file in path.parent.iterdir()}
        return sum(entry.casefold() in beside for entry in _entries(path, path.name, None)) > 3
    return False


def _listed(
    index: Path, name: str, files: list[Path], encoding: str | None, notes: list[Note]
) -> dict[str, Path]:
    known = {file.name.casefold(): file for file in files}
    entries = _entries(index, name, encoding)
    listed = {place: known.get(entry.casefold()) for place, entry in enumerate(entries, 1)}
    absent = [entries[place - 1] for place, file in listed.items() if file is None]
    if len(listed) - len(absent) < 2 or any(listed.get(place, index) is None for place in range(2, 9)):
        if absent:
            raise InputError(Note("ages.index_lacks_file", key="data.lowestoft", file=name, absent=absent[0]))
        raise InputError(Note("ages.not_an_index", key="data.lowestoft", file=name))
    if absent:
        notes.append(Note("ages.listed_but_absent", file=name, absent=absent[:10]))
    kinds = {place: _kind(file, encoding) for place, file in listed.items() if file}
    counts = Counter(kinds.values())
    by_quantity: dict[str, Path] = {}
    for place, kind in sorted(kinds.items(), key=lambda item: counts[item[1]] > 1 or not item[1]):
        file = listed[place]
        assert file is not None
        if kind == SURVEYS or (kind is None and place > 8):
            quantity = SURVEYS if kind or _named([file], SURVEYS, encoding) else None
        elif kind != place <= 8 and _by_name(file) == _by_place(place) is not None and kind in range(2, 9):
            quantity = CODES[place]
            if counts[kind] == 1:
                notes.append(
                    Note("ages.code_denied", file=file.name, code=kind, index=name, quantity=quantity)
                )
        elif kind and counts[kind] == 1:
            quantity = CODES.get(int(kind))
        elif quantity := _without_a_code(file, place, name):
            notes.append(Note("ages.read_by_place", index=name, file=file.name, quantity=quantity))
        if quantity and by_quantity.setdefault(quantity, file) != file:
            raise InputError(
                Note(
                    "ages.rival_codes",
                    file=name,
                    rivals=[by_quantity[quantity].name, file.name],
                    quantity=quantity,
                )
            )
    return by_quantity


def _without_a_code(file: Path, place: int, name: str) -> str | None:
    """The quantity that a classic index has in this place, if the file's name does not deny it."""
    if place > 10 or _by_name(file) not in (None, _by_place(place)):
        raise InputError(Note("ages.no_code", key="data.lowestoft", index=name, file=file.name))
    return CODES.get(place)


def _by_name(file: Path) -> str | None:
    return next((quantity for quantity, stems in NAMES.items() if file.stem.lower().endswith(stems)), None)


def _by_place(place: int) -> str | None:
    return CODES[place].replace("landings", "catch") if 2 <= place <= 8 else None


def _whole_catch(files: dict[str, Path], name: str, notes: list[Note]) -> dict[str, Path]:
    """The total catch if it is listed, or else the landings, with any discards beside them."""
    if "catch_numbers" in files:
        if "catch_weights" not in files and "landings_weights" in files:
            notes.append(Note("ages.landings_weights_used", file=name))
            files["catch_weights"] = files["landings_weights"]
        return {quantity: file for quantity, file in files.items() if quantity in NAMES}
    if "discards_numbers" not in files:
        files.pop("discards_weights", None)
    for quantity in ("numbers", "weights"):
        landed = files.pop(f"landings_{quantity}", None)
        if landed and files.setdefault(f"catch_{quantity}", landed) != landed:
            files.pop("discards_weights", None)  # the total's own weights are listed
    return files
