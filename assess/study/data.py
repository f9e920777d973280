"""The [data] section."""

from typing import Literal

from assess.study.base import Names, Section


class Data(Section):
    file: str | None = None
    catch: Names | None = None
    other_catch: Names = []
    index: Names | None = None
    blank_catch: Literal["error", "zero", "interpolate", "drop"] = "error"
    unit: str = "t"
    simulated: bool = False
