"""Opening, saving and exporting Measure's files, and telling what a dropped one is."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialogButtonBox

from ...app.errors import SpectiltError, one_line
from ...app.files.formats import READABLE_SUFFIXES
from ...app.measure import session_files
from ...app.measure.files.export import export_csv, export_frd
from ...app.measure.files.measurement_file import save_measurement
from ...app.measure.files.other_programs import (
    TEXT_SUFFIXES,
    kind_of,
    read_measurements,
    read_target,
)
from ...app.measure.room_analysis import save_impulse
from ...app.measure.session import MeasureSession
from ...app.values import format_number
from ..kit.controls import Button
from ..kit.dialog import Dialog
from ..kit.workspace import Context
from ..plotting.plot import Plot, save_picture

_TEXT = " ".join(TEXT_SUFFIXES)
_CALIBRATION_KINDS = {"Microphone calibration": _TEXT}
_RESPONSE_KINDS = {"REW, FRD or CSV text, or an impulse response": f"{_TEXT} .wav .flac .aiff"}
_SAVED_KINDS = {"Spectilt measurement": ".json"}
_OPEN_KINDS = {"Any measurement": f".json {_TEXT} .wav .flac .aiff", **_SAVED_KINDS}
_EXPORT_KINDS = {"FRD": ".frd", "REW text": ".txt", "CSV": ".csv", "PNG picture": ".png"}


class FileCommands:
    def __init__(
        self, session: MeasureSession, context: Context, shown_plot: Callable[[], Plot]
    ) -> None:
        self._session, self._context, self._shown_plot = session, context, shown_plot

    def open_dropped(self, path: Path) -> bool:
        """False for what is not Measure's, such as a song."""
        suffix = path.suffix.lower()
        if suffix not in (".json", *TEXT_SUFFIXES, *READABLE_SUFFIXES):
            return False
        kind = "measurement" if suffix == ".json" else kind_of(path)
        if kind == "measurement":
            self.open_measurement(path)
        elif kind == "calibration":
            self.open_calibration(path)
        elif kind == "ambiguous":
            self._ask_what_it_is(path)
        else:
            return False
        return True

    def open_measurement(self, path: Path | None = None) -> None:
        path, session = (
            path or self._context.choose_file("Open a measurement", _OPEN_KINDS),
            self._session,
        )
        if path and path.suffix.lower() == ".json":
            session_files.open_saved_measurement(session, path)
        elif path:
            self._context.run_job(
                f"Opening {path.name}",
                lambda _: read_measurements(path),
                lambda measurements: session_files.add_imported(session, measurements),
            )

    def open_target(self, path: Path | None = None) -> None:
        if path := path or self._context.choose_file("Open a target", _RESPONSE_KINDS):
            session_files.use_file_target(self._session, read_target(path))

    def open_calibration(self, path: Path | None = None) -> None:
        path = path or self._context.choose_file(
            "Open a microphone calibration", _CALIBRATION_KINDS
        )
        if path is None:
            return
        analyser = self._session.analyser
        analyser.use_calibration(path)
        if calibration := analyser.calibration:
            low, high = (format_number(hz, "Hz") for hz in calibration.frequencies_hz[[0, -1]])
            held = " Held traces stay as they were measured." if len(self._session.traces) else ""
            self._context.notify(
                f"{calibration.name} calibrates the microphone from {low} to {high}.{held}",
                holds=lambda: analyser.calibration is calibration,
            )

    def save(self) -> None:
        saved = session_files.measurement_to_save(self._session)
        if path := self._context.choose_target("Save the measurement", "Room.json", _SAVED_KINDS):
            save_measurement(path, saved)
            self._context.notify(f"The measurement is saved as {path}.")

    def save_impulse_response(self) -> None:
        analysis = self._session.room_analysis
        if analysis is None:
            raise SpectiltError(
                "There is no impulse response yet. Under Room, press Measure the room."
            )
        if path := self._context.choose_target(
            "Save the impulse response", "Room.wav", {"WAV": ".wav"}
        ):
            save_impulse(path, analysis)
            self._context.notify(f"The impulse response is saved as {path}.")

    def export(self) -> None:
        """FRD holds the active trace, CSV all that show, and PNG the plot."""
        session = self._session
        shown = [*([session.live] if session.live else []), *session.traces.visible]
        if not shown:
            raise SpectiltError("No trace shows. Press Play to measure, or tick a trace.")
        path = self._context.choose_target("Export the measurement", "Room.frd", _EXPORT_KINDS)
        if path is None:
            return
        if path.suffix.lower() == ".png":
            save_picture(path, [self._shown_plot()])
        elif path.suffix.lower() == ".csv":
            export_csv(path, shown, session.scale)
        else:
            export_frd(path, session.active_trace or shown[-1], session.scale)
        self._context.notify(f"The measurement is exported as {path}.")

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
