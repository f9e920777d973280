"""Posteriors that need no new sampling: an earlier result's, and those of a run that did not finish."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from assess.results.format import POSTERIOR, inside, read_fit, read_record, write_fit
from assess.store import whole


class Fits:
    """The saved posteriors that a run may reuse, each under a key made from all that its fit depends on.

    They come from the result already in `folder`, and from `FOLDER.unfinished`, where each new fit waits
    until the result is whole.
    """

    def __init__(self, folder: Path) -> None:
        self.unfinished = folder.with_name(f"{folder.name}.unfinished")
        self.files: dict[str, Path] = {}  # by fit key
        with suppress(KeyError, ValueError, AttributeError):
            places = (read_record(folder) or {}).get("alternatives", {}).values()
            for place in [folder, *(inside(folder / "alternatives", place) for place in places)]:
                self.files[(read_record(place) or {})["fit_key"]] = place / POSTERIOR
        self.files |= {path.stem: path for path in self._kept() if path.suffix == ".nc"}

    def _kept(self) -> list[Path]:
        return [
            path
            for path in self.unfinished.glob("*")
            if re.fullmatch(r"[0-9a-f]{32}\.(nc|json|part)", path.name)
        ]

    def find(self, key: str) -> xr.DataTree | None:
        """The saved posterior with this key, or None if there is none that can be read."""
        with suppress(KeyError, OSError, ValueError):
            fit = read_fit(self.files[key])
            if fit.attrs.get("fit_key") == key:
                return fit
        self.files.pop(key, None)
        return None

    def keep(self, key: str, fit: xr.DataTree) -> None:
        """Save a new posterior in the unfinished folder, so that a later failure does not lose it."""
        self.unfinished.mkdir(parents=True, exist_ok=True)
        with whole(path := self.unfinished / f"{key}.nc") as part:
            write_fit(fit, part)
        self.files[key] = path

    def find_figures(self, key: str) -> dict[str, Any] | None:
        """What `keep_figures` saved under this key, or None if there is nothing that can be read."""
        with suppress(OSError, ValueError):
            return json.loads((self.unfinished / f"{key}.json").read_text(encoding="utf-8"))
        return None

    def keep_figures(self, key: str, figures: dict[str, Any]) -> None:
        """Save the few figures that are wanted of a fit whose posterior is not."""
        self.unfinished.mkdir(parents=True, exist_ok=True)
        with whole(self.unfinished / f"{key}.json") as part:
            part.write_text(json.dumps(figures), encoding="utf-8")

    @property
    def waiting(self) -> bool:
        """Whether the unfinished folder holds any posterior."""
        return bool(self._kept())

    def release(self) -> None:
        """Delete the unfinished folder's posteriors, and the folder itself if it holds nothing else."""
        with suppress(OSError):
            for path in self._kept():
                path.unlink()
            self.unfinished.rmdir()
