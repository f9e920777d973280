"""[model], for surplus-production studies."""

from typing import Literal, Self

from pydantic import model_validator

from assess.study.base import Amount, Flag, ModelKeys, Proportion


class ProductionKeys(ModelKeys):
    """The options of Schaefer, Fox and Pella-Tomlinson models."""

    preset: Literal["jabba"] | None = None
    process_error: Flag = True
    added_index_sd: Amount | None = None
    index_timing: Proportion | dict[str, Proportion] = 0.0
    index_errors: Literal["normal", "student-t"] = "normal"
    catch_sd: Amount = 0.0

    @model_validator(mode="after")
    def _preset_has_process_error(self) -> Self:
        if self.preset and not self.process_error:
            raise ValueError(
                'preset = "jabba" has process error. Remove the preset or process_error = false.'
            )
        return self
