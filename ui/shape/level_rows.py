"""The rows that both Render dialogs share: the loudness, and what is done about peaks."""

from collections.abc import Callable
from dataclasses import dataclass

from ...app.model import Model
from ...app.parameters import Values, declare
from ...app.render.choices import LOUDNESS, RenderChoices
from ..kit.controls import Segmented
from ..kit.dialog import Dialog
from ..kit.slider import ValueSlider

_HINTS = {
    "lower": "The whole file is turned down until its highest peak fits.",
    "limit": "The file keeps its loudness, and only the peaks are turned down.",
    "float": "Float samples hold peaks above full scale, so nothing is turned down.",
}


@dataclass(frozen=True)
class _Loudness(Values):
    lufs: float = declare(LOUDNESS)


class LevelRows:
    def __init__(
        self, dialog: Dialog, choices: RenderChoices, is_float: Callable[[], bool]
    ) -> None:
        self._dialog, self._is_float = dialog, is_float
        self.level = Segmented(
            "Level",
            "Keep the level that you hear, or bring the song to a loudness in LUFS.",
            {"heard": "As heard", "loudness": "Set the loudness"},
        )
        self.level.show_choice("heard" if choices.loudness_lufs is None else "loudness")
        self.loudness = ValueSlider(
            Model(_Loudness(choices.loudness_lufs or LOUDNESS.default)), "lufs"
        )
        self.peaks = Segmented(
            "Peaks",
            "What is done if the result would pass full scale.",
            {"lower": "Lower the file", "limit": "Limit the peaks"},
        )
        self.peaks.show_choice("limit" if choices.limit else "lower")
        dialog.add_row("Level", self.level)
        dialog.add_row("", self.loudness)
        dialog.add_row("If it would clip", self.peaks)
        self.hint = dialog.add_text("")
        self.level.chosen.connect(lambda _: self.show())
        self.peaks.chosen.connect(lambda _: self.show())

    @property
    def limit(self) -> bool:
        return self.peaks.buttons["limit"].isChecked()

    @property
    def loudness_lufs(self) -> float | None:
        is_set = self.level.buttons["loudness"].isChecked()
        return self.loudness.model.values.lufs if is_set else None

    def show(self) -> None:
        self.loudness.setEnabled(self.loudness_lufs is not None)
        self.hint.setText(
            _HINTS["limit" if self.limit else "float" if self._is_float() else "lower"]
        )
        self._dialog.fit()
