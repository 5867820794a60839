"""Opening, saving and exporting Measure's files, and telling what a dropped one is."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtWidgets import QDialogButtonBox

from ...app.errors import SpectiltError, one_line
from ...app.files.formats import READABLE_SUFFIXES
from ...app.measure import session_files
from ...app.measure.files.calibration import read_calibration
from ...app.measure.files.export import export_csv, export_frd
from ...app.measure.files.measurement_file import (
    SavedMeasurement,
    read_saved_measurement,
    save_measurement,
)
from ...app.measure.files.other_programs import (
    TEXT_SUFFIXES,
    kind_of,
    read_measurements,
    read_target,
)
from ...app.measure.guided.procedure import Procedure
from ...app.measure.measurement import average
from ...app.measure.room_analysis import save_impulse
from ...app.measure.run import Run
from ...app.measure.session import MeasureSession
from ...app.speakers import Speaker
from ...app.task import Progress
from ...app.values import format_number
from ...dsp.analysis.response import FrequencyResponse
from ..kit.controls import Button
from ..kit.dialog import Dialog
from ..kit.workspace import Context
from ..plotting.plot import Plot, save_picture

T = TypeVar("T")

_TEXT = " ".join(TEXT_SUFFIXES)
_CALIBRATION_KINDS = {"Microphone calibration": _TEXT}
_RESPONSE_KINDS = {"REW, FRD or CSV text, or an impulse response": f"{_TEXT} .wav .flac .aiff"}
_SAVED_KINDS = {"Spectilt measurement": ".json"}
_OPEN_KINDS = {"Any measurement": f".json {_TEXT} .wav .flac .aiff", **_SAVED_KINDS}
_EXPORT_KINDS = {"FRD": ".frd", "REW text": ".txt", "CSV": ".csv", "PNG picture": ".png"}


class FileCommands:
    def __init__(
        self,
        session: MeasureSession,
        procedure: Procedure,
        context: Context,
        shown_plot: Callable[[], Plot],
        open_run: Callable[[Run], object],
        shown_speaker: Callable[[], Speaker | None],
    ) -> None:
        self._session, self._context, self._shown_plot = session, context, shown_plot
        self._procedure, self._open_run = procedure, open_run
        self._shown_speaker = shown_speaker

    def open_dropped(self, path: Path) -> bool:
        """False for what cannot be Measure's. A song goes to Shape once it has been looked into."""

        def use(kind: str) -> None:
            uses = {
                "measurement": self.open_measurement,
                "calibration": self.open_calibration,
                "ambiguous": self._ask_what_it_is,
                "audio": self._open_in_shape,
            }
            uses[kind](path)

        suffix = path.suffix.lower()
        if suffix == ".json":
            self.open_measurement(path)
        elif suffix in (*TEXT_SUFFIXES, *READABLE_SUFFIXES):
            self._read(path, kind_of, use)
        else:
            return False
        return True

    def open_measurement(self, path: Path | None = None) -> None:
        path = path or self._context.choose_file("Open a measurement", _OPEN_KINDS)
        if path and path.suffix.lower() == ".json":
            self._read(path, read_saved_measurement, self._add_saved)
        elif path:
            self._read(path, read_measurements, partial(session_files.add_imported, self._session))

    def open_target(self, path: Path | None = None) -> None:
        if path := path or self._context.choose_file("Open a target", _RESPONSE_KINDS):
            self._read(path, read_target, partial(session_files.use_file_target, self._session))

    def open_calibration(self, path: Path | None = None) -> None:
        title = "Open a microphone calibration"
        if path := path or self._context.choose_file(title, _CALIBRATION_KINDS):
            self._read(path, read_calibration, partial(self._use_calibration, path))

    def save(self) -> None:
        saved = session_files.measurement_to_save(self._session, self._procedure.run)
        if path := self._context.choose_target("Save the measurement", "Room.json", _SAVED_KINDS):
            self._write(path, "The measurement is saved", save_measurement, saved)

    def save_impulse_response(self) -> None:
        analysis = self._session.room_analysis
        if analysis is None:
            raise SpectiltError(
                "There is no impulse response yet. Under Room, press Measure the room."
            )
        if path := self._context.choose_target(
            "Save the impulse response", "Room.wav", {"WAV": ".wav"}
        ):
            self._write(path, "The impulse response is saved", save_impulse, analysis)

    def export(self) -> None:
        """FRD holds the active trace, CSV all that show, and PNG the plot."""
        session = self._session
        shown = [*([session.live] if session.live else []), *session.traces.visible]
        trace = session.active_trace
        if session.settings.mode == "guided":
            run = self._procedure.run
            shown = [average(run.of(each)) for each in run.speakers if run.of(each)]
            trace = next((each for each in shown if each.speaker == self._shown_speaker()), None)
        if not shown:
            raise SpectiltError("No trace shows. Measure first, or tick a trace.")
        path = self._context.choose_target("Export the measurement", "Room.frd", _EXPORT_KINDS)
        if path is None:
            return
        done = "The measurement is exported"
        if path.suffix.lower() == ".png":
            save_picture(path, [self._shown_plot()])  # only the window's thread may draw
            self._context.notify(f"{done} as {path}.")
        elif path.suffix.lower() == ".csv":
            self._write(path, done, export_csv, shown, session.scale)
        else:
            self._write(path, done, export_frd, trace or shown[0], session.scale)

    def _read(self, path: Path, read: Callable[[Path], T], use: Callable[[T], object]) -> None:
        def work(progress: Progress) -> T:
            content = read(path)
            progress(1.0)  # which drops it if the user has cancelled
            return content

        self._context.run_job(f"Opening {path.name}", work, use)

    def _write(self, path: Path, done: str, write: Callable[..., None], *content: Any) -> None:
        self._context.run_job(
            f"Writing {path.name}",
            lambda _: write(path, *content),
            lambda _: self._context.notify(f"{done} as {path}."),
        )

    def _add_saved(self, saved: SavedMeasurement) -> None:
        session_files.add_saved(self._session, saved)
        if saved.run:
            self._open_run(saved.run)

    def _use_calibration(self, path: Path, calibration: FrequencyResponse) -> None:
        analyser = self._session.analyser
        analyser.change_profile(calibration=calibration, calibration_file=path.absolute())
        low, high = (format_number(hz, "Hz") for hz in calibration.frequencies_hz[[0, -1]])
        has_measured = len(self._session.traces) or self._procedure.run.measurements
        held = " Held traces and finished seats stay as they were measured." * bool(has_measured)
        self._context.notify(
            f"{path.name} calibrates the microphone from {low} to {high}.{held}",
            holds=lambda: analyser.profile.calibration is calibration,
        )

    def _open_in_shape(self, path: Path) -> None:
        self._context.show_workspace("shape")
        self._context.open_file(path)

    def _ask_what_it_is(self, path: Path) -> None:
        dialog = Dialog(self._shown_plot().window(), "What is this file?")
        dialog.add_text(f"{one_line(path.name)} lists levels, but does not say of what.", "")
        answers = {
            "Measurement": ("Open it as a trace.", self.open_measurement),
            "Target": ("Correct the room to it.", self.open_target),
            "Microphone calibration": ("Take it out of every reading.", self.open_calibration),
        }
        roles = QDialogButtonBox.ButtonRole
        for name, (help_text, use) in answers.items():
            button = Button(name, help_text, dialog.accept)
            button.clicked.connect(lambda _=False, use=use: use(path))
            dialog.buttons.addButton(button, roles.ActionRole)
        dialog.buttons.addButton(
            Button("Cancel", "Change nothing.", dialog.reject), roles.RejectRole
        )
        dialog.open()
