"""The microphone's controls: listening, sound levels, the analyser and calibration."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QGridLayout, QLineEdit

from ...app.errors import SpectiltError
from ...app.measure.session import MeasureSession
from ...app.parameters import Number
from ...app.values import format_number
from ..kit.controls import Button, Dropdown, Segmented, Toggle
from ..kit.meters import LevelMeter, Light
from ..kit.panels import Section, choice_table, row
from ..kit.slider import ValueSlider
from ..kit.text import ElidedLabel, describe, label
from ..kit.workspace import Context
from .remove_button import remove_button

_KNOWN_LEVEL = Number(
    label="Known level",
    help="A calibrator's level, or what a sound level meter beside the microphone reads with "
    "the same weighting.",
    default=94.0,
    limits=(20.0, 160.0),
    unit="dB",
)
_TIMES = {
    "Fast": "The level over the last eighth of a second.",
    "Slow": "The level over the last second.",
    "Leq": "The level of all since the last restart.",
}
_SILENCE_DBFS = -150.0


class MicrophoneSection(Section):
    def __init__(self, session: MeasureSession, context: Context) -> None:
        super().__init__("Microphone")
        self._session, self._context = session, context
        self.listen = Button(
            "Listen", "Analyse the microphone (L). It never goes to the speakers.", self.toggle
        )
        self.listen.setCheckable(True)
        self.background = Button(
            "Background",
            "Hold the noise back for five seconds and listen to the room. Bands less than 10 dB "
            "above that are marked, and left out of the slope and the correction (B).",
            session.capture_background,
        )
        self.restart = Button(
            "Restart",
            "Restart the average, the peaks and the Leq (R).",
            session.restart,
            icon_name="restart",
            icon_only=True,
        )
        self.meter = LevelMeter("Microphone")
        self.meter.clear(1)
        self.clip = Light("Clip", "The input has reached full scale. Lower its gain.")
        self.levels = {name: label() for name in _TIMES}
        self.unit = label(role="hint")
        self.add(
            row((self.listen, 1), (self.background, 1), self.restart, spacing=6),
            row((self.meter, 1), self.clip),
            self._level_table(),
        )

    def toggle(self) -> None:
        if self._context.engine.ready:
            self._session.toggle_listening()

    def refresh(self) -> None:
        session = self._session
        ready, levels, scale = self._context.engine.ready, session.analyser.levels, session.scale
        self.listen.setEnabled(ready)
        self.listen.setChecked(session.analyser.listening)
        self.background.setEnabled(ready and session.analyser.background_progress is None)
        self.restart.setEnabled(session.analyser.listening)
        self.clip.set_lit(session.analyser.clipping)
        if not session.analyser.listening and self.meter.peak_dbfs[0] > _SILENCE_DBFS:
            self.meter.clear(1)
        readings = (
            (levels.fast_dbfs, levels.slow_dbfs, levels.leq_dbfs)
            if levels
            else (_SILENCE_DBFS,) * 3
        )
        for figure, dbfs in zip(self.levels.values(), readings, strict=True):
            heard = dbfs > _SILENCE_DBFS
            figure.setText(format_number(dbfs + (scale.spl_offset_db or 0)) if heard else "–")
        self.unit.setText(f"{scale.level_unit} ({session.settings.weighting.upper()})")
        seconds = session.analyser.seconds
        self.set_summary(f"{seconds:.0f} s" if seconds and session.live else "")

    def _level_table(self) -> QFrame:
        table = QFrame()
        grid = QGridLayout(table)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        for place, (name, figure) in enumerate(self.levels.items()):
            describe(figure, f"{name} level", f"{_TIMES[name]} A full-scale sine reads 0 dBFS.")
            grid.addWidget(label(name, "hint"), 0, place)
            grid.addWidget(figure, 1, place)
            grid.setColumnMinimumWidth(place, figure.fontMetrics().horizontalAdvance("−100.0"))
            grid.setColumnStretch(place, 1)
        grid.addWidget(self.unit, 1, len(self.levels), Qt.AlignmentFlag.AlignRight)
        return table


def analyser_section(session: MeasureSession) -> Section:
    model = session.model
    choices = {
        "Bands": Dropdown.bound(model, "resolution"),
        "Averaging": Dropdown.bound(model, "averaging"),
        "Range": Dropdown.bound(model, "plot_range"),
        "Power": Segmented.bound(model, "scale"),
        "Weighting": Segmented.bound(model, "weighting"),
    }
    return Section(
        "Analyser",
        ValueSlider(model, "input_channel"),
        choice_table(choices),
        Toggle.bound(model, "peak_hold"),
        ValueSlider(model, "fit_low_hz"),
        ValueSlider(model, "fit_high_hz"),
        folded=True,
    )


class CalibrationSection(Section):
    def __init__(self, session: MeasureSession, choose_file: Callable[[], object]) -> None:
        super().__init__("Calibration", folded=True)
        self._session = session
        self.file_name = ElidedLabel("muted")
        choose = Button("Open…", "Open the microphone's calibration file.", choose_file)
        choose.setAccessibleName("Open a calibration file")
        self._drop_file = remove_button(
            "Drop the calibration file",
            lambda: session.analyser.change_profile(calibration=None, calibration_file=None),
        )
        self.known_level = QLineEdit(_KNOWN_LEVEL.format(_KNOWN_LEVEL.default))
        describe(self.known_level, _KNOWN_LEVEL.label, _KNOWN_LEVEL.help)
        self.known_level.returnPressed.connect(self._calibrate)
        calibrate = Button(
            "Set SPL",
            "Take what the microphone hears now to be the known level. Do it again after "
            "changing the input's gain.",
            self._calibrate,
        )
        self._drop_spl = remove_button(
            "Drop the SPL calibration", lambda: session.analyser.change_profile(spl_offset_db=None)
        )
        self.add(
            row((self.file_name, 1), choose, self._drop_file, spacing=4),
            row(
                label("Known", "muted"), (self.known_level, 1), calibrate, self._drop_spl, spacing=4
            ),
        )

    def refresh(self) -> None:
        profile = self._session.analyser.profile
        calibration, spl = profile.calibration, profile.spl_offset_db is not None
        self.file_name.setText(profile.calibration_name or "No microphone file")
        self._drop_file.setEnabled(profile.calibration_file is not None)
        self._drop_spl.setEnabled(spl)
        self.set_summary(
            ", ".join(word for word, on in (("file", calibration), ("SPL", spl)) if on)
        )

    def _calibrate(self) -> None:
        try:
            known_db = _KNOWN_LEVEL.check(self.known_level.text().lower().replace("spl", ""))
        except ValueError as error:
            raise SpectiltError(f"{error}.") from error
        self.known_level.setText(_KNOWN_LEVEL.format(known_db))
        self._session.analyser.calibrate_spl(known_db)
