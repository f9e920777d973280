"""Posteriors that need no new sampling: an earlier result's, and those of a run that did not finish."""

import re
from contextlib import suppress
from pathlib import Path

import xarray as xr

from assess.results.format import POSTERIOR, inside, read_fit, read_record, write_fit


class Fits:
    """Each fit is put in `FOLDER.unfinished` as soon as it is sampled, until the result is whole."""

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
            path for path in self.unfinished.glob("*") if re.fullmatch(r"[0-9a-f]{32}\.(nc|part)", path.name)
        ]

    def find(self, key: str) -> xr.DataTree | None:
        with suppress(KeyError, OSError, ValueError):
            fit = read_fit(self.files[key])
            if fit.attrs.get("fit_key") == key:
                return fit
        self.files.pop(key, None)
        return None

    def keep(self, key: str, fit: xr.DataTree) -> None:
        self.unfinished.mkdir(parents=True, exist_ok=True)
        part = self.unfinished / f"{key}.part"
        try:
            write_fit(fit, part)
            self.files[key] = part.replace(part.with_suffix(".nc"))
        finally:
            part.unlink(missing_ok=True)

    @property
    def waiting(self) -> bool:
        return bool(self._kept())

    def release(self) -> None:
        with suppress(OSError):
            for path in self._kept():
                path.unlink()
            self.unfinished.rmdir()
