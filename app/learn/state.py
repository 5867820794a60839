"""What the Learn workspace keeps between runs. The field names are the stored JSON keys."""

import os
from dataclasses import dataclass

from .settings import LearnSettings, number


@dataclass(frozen=True)
class LearnState:
    settings: LearnSettings
    # Overrides the level in `settings`, which earlier releases do not write.
    level_dbfs: float
    # The path of a lesson file, or the name of a built-in lesson. Earlier releases leave it empty
    # for the one lesson that they had.
    lesson: str
    # Counted from 0.
    step: int
    lesson_folded: bool
    # Whether each section of the side panel is folded, by its title.
    folds: dict[str, bool]

    def __post_init__(self) -> None:
        number("level_dbfs").check(self.level_dbfs)
        if b"\0" in os.fsencode(self.lesson):
            raise ValueError("a path cannot contain a null character")
