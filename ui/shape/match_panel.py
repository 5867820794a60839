"""Matching a reference track: both long-term spectra, and the amount."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QPainter
from PySide6.QtWidgets import QFrame, QVBoxLayout

from ...app.errors import SpectiltError, one_line
from ...app.playback.parameters import curve_of
from ...app.settings import Settings
from ...app.shape.match_model import MatchModel
from ...app.shape.response import HIGHEST_HZ, LOWEST_HZ
from ...app.task import Progress
from ...app.values import format_number
from ...dsp.curve import Curve
from ..kit.controls import Button
from ..kit.meters import Readout
from ..kit.panels import row
from ..kit.slider import ValueSlider
from ..kit.text import ElidedLabel, tooltip
from ..kit.theme import theme
from ..kit.workspace import Context, FileKinds
from ..plotting.axes import Axis, frequency_axis, signed_number
from ..plotting.plot import Plot
from ..plotting.series import Series, Span

if TYPE_CHECKING:
    from ...app.shape.match import Match

# With this added to its power per band, a mix of −4.5 dB/octave lies flat, as in the plot above.
_VIEW_TILT_DB_PER_OCTAVE = 1.5
_MARGIN = 46


class MatchPlot(Plot):
    """The song as it is and through the curve that is set, beside the reference."""

    def __init__(self) -> None:
        super().__init__(
            "Long-term spectra", frequency_axis(LOWEST_HZ, HIGHEST_HZ), _level_axis(-12, 12)
        )
        self.left_margin = self.right_margin = _MARGIN
        self.show_x_labels = False  # those of the plot above serve both
        self.title = "Long-term spectra"
        self.curve = Curve(0.0)
        self._match: Match | None = None

    def minimumSizeHint(self) -> QSize:
        return QSize(200, theme.px(124))

    def show_match(self, match: "Match | None") -> None:
        self._match = match
        if match:
            spectra = [self._shown(match, each) for each in (match.song_db(), match.reference_db)]
            self.set_axes(y_axis=_level_axis(np.min(spectra) - 1, np.max(spectra) + 1))
        self.update()

    def compose(self) -> None:
        self.series, self.spans = [], []
        if match := self._match:
            song, reference, result = (
                self._shown(match, each)
                for each in (match.song_db(), match.reference_db, match.song_db(self.curve))
            )
            self.series = [
                Series(match.hz, song, "muted", label="Song", width=1),
                Series(match.hz, reference, 3, "dash", "Reference"),
                Series(match.hz, result, 1, label="Song through the curve", smooth=True),
            ]
            ends_hz = (LOWEST_HZ, match.hz[0]), (match.hz[-1], HIGHEST_HZ)
            self.spans = [Span(*each, "faint", 0.13) for each in ends_hz]

    def paint_over(self, painter: QPainter) -> None:
        if not self._match:
            painter.fillRect(self.area, theme.colour("plot", 0.8))
            painter.setFont(theme.font())
            painter.setPen(theme.colour("text"))
            text = "Drop a reference track here, and this song takes on its balance"
            painter.drawText(self.area, Qt.AlignmentFlag.AlignCenter, text)

    def readout(self, x: float, y: float) -> str:
        match = self._match
        if not match or not match.hz[0] <= x <= match.hz[-1]:
            return ""
        above_db = np.interp(x, match.hz, match.song_db(self.curve) - match.reference_db)
        amount, side = format_number(abs(above_db), "dB"), "above" if above_db > 0 else "below"
        return f"{format_number(x, 'Hz')}   {amount} {side} the reference"

    @staticmethod
    def _shown(match: "Match", levels_db: np.ndarray) -> np.ndarray:
        tilted_db = levels_db + _VIEW_TILT_DB_PER_OCTAVE * np.log2(match.hz)
        return tilted_db - tilted_db.mean()


class MatchPanel(QFrame):
    """Shown by its `button`, while the source is a file. A track dropped on it is the reference."""

    def __init__(self, context: Context, audio_kinds: FileKinds) -> None:
        super().__init__()
        self._context, self._audio_kinds = context, audio_kinds
        self._reference: Path | None = None
        # The song and the reference that were last asked for.
        self._pair: tuple[Path | None, Path | None] = None, None
        self.model = MatchModel(context.shape_model)
        self.button = Button("Match", "Give this song the balance of a reference track.")
        self.button.setCheckable(True)
        self.button.toggled.connect(lambda: self.follow_song())
        self.plot = MatchPlot()
        self.name = ElidedLabel()
        self.amount = ValueSlider(self.model, "amount_percent")
        self.difference = Readout(
            "Difference",
            "How far the song's spectrum is from the reference's, in dB RMS: "
            "as it is, and through the curve.",
            "00.0 → 00.0 dB apart",
        )
        choose = Button("Reference…", "Choose the reference track.", self.choose_reference)
        controls = (choose, (self.name, 2), (self.amount, 3), self.difference)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.plot, 1)
        layout.addWidget(row(*controls, spacing=14, margins=(10, 4), role="bottom"))
        self.setAcceptDrops(True)
        self._show_match(None)
        context.shape_model.observe(self._follow_settings)

    def choose_reference(self) -> None:
        self._require_song()
        if path := self._context.choose_file("Choose a reference track", self._audio_kinds):
            self.use_reference(path)

    def use_reference(self, path: Path) -> None:
        self._require_song()
        self._reference, self._pair = path, (None, None)
        self._context.shape_model.set(source="file")
        self.button.setChecked(True)
        self.follow_song()

    def follow_song(self) -> None:
        """Match again if the panel is open and the song is another."""
        self._follow_settings(self._context.shape_model.values)
        pair = song, reference = self._context.engine.player.path, self._reference
        if not (self.button.isChecked() and song and reference) or pair == self._pair:
            return
        self._pair = pair
        self._show_match(None)

        def work(progress: Progress) -> "Match":
            from ...app.shape.match import match_files

            return match_files(song, reference, progress)

        def done(match: "Match") -> None:
            if self._pair is not pair:  # another has been asked for since
                return
            if self.isHidden():
                self._pair = None, None
                return
            self._show_match(match)
            for notice in match.notices(self.model.values.amount_percent):
                self._context.notify(notice)

        self._context.run_job(f"Matching {one_line(reference.name)}", work, done)

    def dragEnterEvent(self, event: QDragEnterEvent, /) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent, /) -> None:
        # Copied, never moved: a file manager would delete its original after a move.
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        url = next(url for url in event.mimeData().urls() if url.isLocalFile())
        self.use_reference(Path(url.toLocalFile()))

    def _require_song(self) -> None:
        if not self._context.engine.player.path:
            raise SpectiltError("There is no song to match. Open one, or drop one on the window.")

    def _show_match(self, match: "Match | None") -> None:
        self.model.use(match)
        self.plot.show_match(match)
        self.amount.setEnabled(bool(match))
        self.name.setText(match.reference.name if match else "")
        self.name.setToolTip(tooltip(str(self._reference)) if match else "")
        self._follow_settings(self._context.shape_model.values)

    def _follow_settings(self, settings: Settings) -> None:
        self.setVisible(settings.source == "file" and self.button.isChecked())
        if self.isHidden():
            return
        self.plot.curve, match = curve_of(settings), self.model.match
        self.plot.update_area()
        self.difference.show_text(
            f"{match.difference_db():.1f} → {match.difference_db(self.plot.curve):.1f} dB apart"
            if match
            else ""
        )


def _level_axis(lowest_db: float, highest_db: float) -> Axis:
    bottom, top = 6 * math.floor(lowest_db / 6), 6 * math.ceil(highest_db / 6)
    return Axis(bottom, top, "dB", ticks=(bottom, 0, top), format=signed_number)
