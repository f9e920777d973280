"""[evidence.NAME]: observations of a stock other than its catches and indices."""

from abc import abstractmethod
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from assess.errors import suggest
from assess.study.data import Reading
from assess.study.faults import Fault

if TYPE_CHECKING:
    import pandas as pd

PACKAGE = "assess.evidence"


class EvidenceKeys(Reading):
    """Each kind adds its own keys to the type, which names its module in `assess/evidence`."""

    type: str

    @abstractmethod
    def read(self, folder: Path) -> "pd.DataFrame":
        """Columns of numbers, indexed by year. `folder` is the study's. Raises InputError for bad data."""


def _choose_kind(written: Any) -> Any:
    if not isinstance(written, Mapping):
        return written
    kinds = [module.name.replace("_", "-") for module in iter_modules(import_module(PACKAGE).__path__)]
    if (name := str(written.get("type", ""))) not in kinds:
        raise Fault("sampling.no_such_evidence", name=name, hint=suggest(name, kinds))
    return import_module(f"{PACKAGE}.{name.replace('-', '_')}").Kind.model_validate(written)


AnyEvidence = Annotated[SerializeAsAny[EvidenceKeys], BeforeValidator(_choose_kind)]
