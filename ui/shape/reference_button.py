"""Switching between the song and its reference, at equal loudness."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QTimer, Signal

from ...app.errors import SpectiltError
from ..kit.controls import Button
from ..kit.workspace import Context

_CHECK_MS = 50
_MEASURING = "The reference is heard once the loudness of both tracks has been measured."


class ReferenceButton(Button):
    """Lit while the reference is heard, or is still being measured for that."""

    switched = Signal()

    def __init__(self, context: Context, reference: Callable[[], Path | None]) -> None:
        super().__init__("Hear", "Hear the reference in place of the song, equally loud (=).")
        self.setCheckable(True)
        self._context, self._player, self._reference = context, context.engine.player, reference
        self._waiting = QTimer(self, interval=_CHECK_MS)
        self._waiting.timeout.connect(self._hear_once_measured)
        self.clicked.connect(lambda: self.switch())

    def prepare(self) -> None:
        """Measure the reference now, so that the first switch need not wait."""
        if path := self._reference():
            with suppress(SpectiltError):  # `switch` tells of it
                self._player.open_reference(path)

    def switch(self) -> None:
        try:
            if self._player.hears_reference or self._waiting.isActive():
                self._hear(False)
            elif self._player.path and (path := self._reference()):
                self._context.shape_model.set(source="file")
                self._player.open_reference(path)
                self._waiting.start()
                self._hear_once_measured()
                if self._waiting.isActive():
                    self._context.notify(_MEASURING, holds=self._waiting.isActive)
            else:
                raise SpectiltError("There is no reference yet. Press Match, and choose one.")
        finally:
            self.follow()

    def follow(self) -> None:
        """Another source, or another reference, leads back to the song."""
        player, reference = self._player, self._reference()
        is_outdated = player.hears_reference and player.heard_path != reference
        is_on = player.hears_reference or self._waiting.isActive()
        if is_outdated or (is_on and self._context.shape_model.values.source != "file"):
            self._hear(False)
        self.setEnabled(bool(reference))
        self.setChecked(player.hears_reference or self._waiting.isActive())

    def _hear_once_measured(self) -> None:
        if self._player.can_compare:
            self._hear(True)

    def _hear(self, wanted: bool) -> None:
        self._waiting.stop()
        self._player.hear_reference(wanted)
        self._context.refresh_playback()
        self.switched.emit()
