"""Matching a reference track: both long-term spectra, and the amount."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QPainter
from PySide6.QtWidgets import QFrame, QVBoxLayout

from ...app.errors import CancelledError, SpectiltError, one_line
from ...app.playback.parameters import curve_of
from ...app.shape.album import Song
from ...app.shape.match_model import MatchModel
from ...app.shape.response import HIGHEST_HZ, LOWEST_HZ
from ...app.shape.song_match import SongMatch
from ...app.stored import error_log
from ...app.task import Progress, Task
from ...app.values import format_number
from ...dsp.curve import Curve
from ..kit.controls import Button
from ..kit.jobs import when_done
from ..kit.panels import row
from ..kit.slider import ValueSlider
from ..kit.text import ElidedLabel, tooltip
from ..kit.theme import theme
from ..kit.workspace import Context
from ..plotting.axes import Axis, frequency_axis, signed_number
from ..plotting.plot import Plot
from ..plotting.series import Series, Span
from .reference_button import ReferenceButton
from .songs import AUDIO_KINDS, Songs

if TYPE_CHECKING:
    from ...app.shape.match import Match, Outcomes

# With this added to its power per band, a mix of −4.5 dB/octave lies flat, as in the plot above.
_VIEW_TILT_DB_PER_OCTAVE = 1.5
_MARGIN = 46
_PROMPT = "Drop a reference track here, and this song takes on its balance"
_AT_WORK = "Match is still at work. Render when it has finished."


class MatchPlot(Plot):
    """The song as it is and through the curve that is set, beside the reference."""

    def __init__(self) -> None:
        super().__init__(
            "Long-term spectra", frequency_axis(LOWEST_HZ, HIGHEST_HZ), _level_axis(-12, 12)
        )
        self.left_margin = self.right_margin = _MARGIN
        self.show_x_labels = False  # those of the plot above serve both
        self.curve = Curve(0.0)
        self.match: Match | None = None
        self._message = _PROMPT

    def minimumSizeHint(self) -> QSize:
        return QSize(200, theme.px(124))

    def show_match(self, match: "Match | None", message: str = "") -> None:
        """`message` stands in its place."""
        self.match, self._message, self.title = match, message, ""
        if match:
            spectra = [self._shown(match, each) for each in (match.song_db(), match.reference_db)]
            self.set_axes(y_axis=_level_axis(np.min(spectra) - 1, np.max(spectra) + 1))
        self.update()

    def show_curve(self, curve: Curve) -> None:
        self.curve = curve
        if match := self.match:
            before_db, after_db = match.difference_db(), match.difference_db(curve)
            self.title = f"{before_db:.1f} → {after_db:.1f} dB apart"
        self.update()

    def compose(self) -> None:
        self.series, self.spans = [], []
        if match := self.match:
            song, reference, result = (
                self._shown(match, each)
                for each in (match.song_db(), match.reference_db, match.song_db(self.curve))
            )
            self.series = [
                Series(match.hz, song, "muted", label="Song", width=1),
                Series(match.hz, reference, 3, "dash", "Reference"),
                Series(match.hz, result, 1, label="Result", smooth=True),
            ]
            ends_hz = (LOWEST_HZ, match.hz[0]), (match.hz[-1], HIGHEST_HZ)
            self.spans = [Span(*each, "faint", 0.13) for each in ends_hz]

    def paint_over(self, painter: QPainter) -> None:
        if not self.match:
            painter.fillRect(self.area, theme.colour("plot", 0.8))
            painter.setFont(theme.font())
            painter.setPen(theme.colour("text"))
            centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.area, centred, self._message)

    def readout(self, x: float, y: float) -> str:
        match = self.match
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

    def __init__(self, context: Context, songs: Songs) -> None:
        super().__init__()
        self._context, self._shape, self._album = context, context.shape_model, songs.album
        self._last_reference: Path | None = None
        # The song and the reference that the plot shows, or is about to.
        self._pair: tuple[Path, Path] | None = None
        # For each song, the request whose match it waits for.
        self._requests: dict[Song, Task[Outcomes]] = {}
        self.model = MatchModel(self._shape)
        self.button = Button("Match", "Give this song the balance of a reference track.")
        self.button.setCheckable(True)
        self.button.toggled.connect(lambda: self._follow())
        self.plot = MatchPlot()
        self.name = ElidedLabel()
        self.amount = ValueSlider(self.model, "amount_percent")
        self.listen = ReferenceButton(context, lambda: self.reference)
        self._all = Button(
            "Match all",
            "Give every song in the list this reference and this amount.",
            lambda: self._match(self._album.songs, self.reference),
        )
        choose = Button("Reference…", "Choose the reference track.", self.choose_reference)
        controls = choose, self.listen, (self.name, 2), (self.amount, 3), self._all
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.plot, 1)
        layout.addWidget(row(*controls, spacing=10, margins=(10, 4), role="bottom"))
        self.setAcceptDrops(True)
        self._album.observe(self._follow)
        songs.added.connect(self._match_new_songs)
        self._follow()

    @property
    def reference(self) -> Path | None:
        """The song's own, or else the last one in use."""
        return Path(self._shape.match.reference) if self._shape.match else self._last_reference

    def choose_reference(self) -> None:
        self._require_song()
        if path := self._context.choose_file("Choose a reference track", AUDIO_KINDS):
            self.use_reference(path)

    def use_reference(self, path: Path) -> None:
        """For this song, and for all that have no match yet."""
        self._require_song()
        self._shape.set(source="file")
        self.button.setChecked(True)
        album = self._album
        songs = [s for s in album.songs if s is album.current or not album.edits_of(s).match]
        self._match(songs, path.absolute())

    def require_finished(self) -> None:
        """A render that began now would miss the curves that are on their way."""
        if any(not request.error for request in self._requests.values()):
            raise SpectiltError(_AT_WORK)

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

    def _match_new_songs(self, songs: list[Song]) -> None:
        if self.button.isChecked():
            self._match(songs, self.reference)

    def _match(self, songs: list[Song], reference: Path | None) -> None:
        if not (songs and reference):
            return
        songs, amount_percent = list(songs), self.model.values.amount_percent
        album = self._album

        def work(progress: Progress) -> "Outcomes":
            from ...app.shape.match import match_songs

            return match_songs([song.path for song in songs], reference, amount_percent, progress)

        def done(outcomes: "Outcomes") -> None:
            self._last_reference, self._pair = reference, None
            # One song alone shares its curve with the other sources.
            is_wanted = album.is_list or self._shape.values.source == "file"
            for song in songs:
                if self._requests.get(song) is request and song in album.songs and is_wanted:
                    self._take(song, outcomes[song.path])
            self._requests = {s: r for s, r in self._requests.items() if r is not request}
            self._context.dismiss(_AT_WORK)
            album.announce()

        subject = f"{len(songs)} songs to " * (len(songs) > 1)
        request = self._context.run_job(f"Matching {subject}{one_line(reference.name)}", work, done)
        self._requests |= dict.fromkeys(songs, request)

    def _take(self, song: Song, outcome: "tuple[SongMatch, list[str]] | SpectiltError") -> None:
        song.problem = str(outcome) if isinstance(outcome, SpectiltError) else ""
        if isinstance(outcome, SpectiltError):
            self._context.notify(song.problem, problem=True)
            return
        self._album.edits_of(song).use_match(outcome[0])
        for notice in outcome[1]:
            self._context.notify(notice)

    def _follow(self) -> None:
        settings, song = self._shape.values, self._album.current
        reference = self._last_reference = self.reference
        self.setVisible(settings.source == "file" and self.button.isChecked())
        self.listen.follow()
        pair = (song.path, reference) if song and reference and not self.isHidden() else None
        if pair != self._pair:
            self._compare(pair)
        if self.isHidden():
            return
        self.amount.setEnabled(bool(self._shape.match or self.model.offered))
        self._all.setVisible(self._album.is_list)
        self._all.setEnabled(bool(reference))
        self.name.setText(reference.name if reference else "")
        self.name.setToolTip(tooltip(str(reference)) if reference else "")
        self.plot.show_curve(curve_of(settings))

    def _compare(self, pair: tuple[Path, Path] | None) -> None:
        """For the plot. This changes no curve."""
        self._pair, self.model.offered = pair, None
        self.plot.show_match(None, "Comparing…" if pair else _PROMPT)
        if not pair:
            return

        def work(task: Task["Match"]) -> "Match":
            from ...app.shape.match import match_files

            def progress(_: float) -> None:
                if self._pair is not pair:
                    raise CancelledError

            return match_files(*pair, progress)

        def done(task: Task["Match"]) -> None:
            if self._pair is not pair:
                return
            if task.error:
                self.plot.show_match(None, error_log.report(task.error))
                return
            self.model.offered = task.result().at(self.model.values.amount_percent)
            self.plot.show_match(task.result())
            self.listen.prepare()
            self._follow()

        when_done(self, Task("compare", work), done)


def _level_axis(lowest_db: float, highest_db: float) -> Axis:
    bottom, top = 6 * math.floor(lowest_db / 6), 6 * math.ceil(highest_db / 6)
    return Axis(bottom, top, "dB", ticks=(bottom, 0, top), format=signed_number)
