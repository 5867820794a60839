"""The frame around the workspaces, which is also the `Context` that they are given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, cast, get_args

from PySide6.QtCore import QMimeData, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QHideEvent, QIcon, QShowEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSizePolicy, QVBoxLayout, QWidget

from ...app.errors import SpectiltError
from ...app.export.formats import ChannelCurve
from ...app.hardware.devices import DeviceChoice
from ...app.live.engine import Engine
from ...app.notices import NoticeQueue
from ...app.settings import Settings
from ...app.shape.equalisers.configuration import is_equaliser_text
from ...app.shape.model import ShapeModel
from ...app.stored.atomic import refuse_original
from ...app.stored.preferences import Preferences
from ...app.task import Progress, Task
from ...assets import ASSETS
from ...dsp.curve import Curve
from ..correction.control import CorrectionControl, CorrectionState
from ..kit.controls import Button, Segmented
from ..kit.notices import NoticeBar
from ..kit.panels import column, row
from ..kit.workspace import Commands, FileKinds, Workspace, command, switch
from ..shape.workspace import ShapeWorkspace
from .appearance import Appearance, ThemeName
from .background import Background, BackgroundChoice
from .file_dialogs import FileDialogs
from .menus import Menus
from .remote import Remote
from .transport import Transport
from .transport_bar import TransportBar

WorkspaceName = Literal["shape", "measure", "learn"]
WORKSPACES: tuple[str, ...] = get_args(WorkspaceName)

_SAVE_MS = 3000


@dataclass(frozen=True)
class WindowState:
    """What comes back at the next start."""

    geometry: str = ""
    theme: ThemeName = "dark"
    workspace: WorkspaceName = "shape"
    # Where the last file dialog ended.
    folder: str = field(default_factory=lambda: str(Path.home()))
    feedback_accepted: bool = False


class MainWindow(QMainWindow):
    has_shut_down = Signal()

    def __init__(self, engine: Engine, preferences: Preferences, notices: NoticeQueue) -> None:
        super().__init__()
        self.engine = engine
        self.preferences = preferences
        self.notice_queue, self.notify = notices, notices.post
        self.shape_model = ShapeModel(preferences.restore("shape", Settings()))
        self.workspaces: dict[str, Workspace] = {}
        self.workspace_name = ""
        self._shut_down = False

        saved = preferences.restore("window", WindowState())
        self.appearance = Appearance(self, saved.theme)
        self.notices = NoticeBar(self, notices)
        self.transport = Transport(
            engine, self.notices, lambda: self.workspace, lambda: self.shape_model.values.mute
        )
        self.transport.feedback_accepted = saved.feedback_accepted
        self.attempt(lambda: self.use_devices(preferences.restore("devices", DeviceChoice())))
        self.remote = Remote(self, self.shape_model, self.notices)
        self.file_dialogs = FileDialogs(self, Path(saved.folder))
        self.correction = CorrectionControl(self, self, self.transport.toggle)
        self.correction.restore_state(preferences.restore("correction", CorrectionState()))
        background = preferences.restore("background", BackgroundChoice())
        self.background = Background(self, self, self.transport, background)
        self.menus = Menus(self, self._commands())
        self._lay_out()
        self.appearance.restore_geometry(saved.geometry)

        self.shape_model.observe(self._follow_shape_model)
        self.appearance.presenting_changed.connect(self._tell_of_presenting)
        self.transport.changed.connect(self._show_recording)
        self.transport.devices_changed.connect(self._tell_of_devices)
        self.correction.output_found.connect(self.transport.follow_engine)
        self.correction.lines_changed.connect(self._draw_correction)
        self.correction.look_for_output()
        self.remote.restore(preferences)
        self.show_workspace(saved.workspace)
        self._saves = QTimer(self, interval=_SAVE_MS)
        self._saves.timeout.connect(self.save_preferences)
        self._saves.start()
        QTimer.singleShot(0, self, self.transport.prepare)

    @property
    def workspace(self) -> Workspace:
        return self.workspaces[self.workspace_name]

    @property
    def shape(self) -> ShapeWorkspace:
        workspace = self._built("shape")
        assert isinstance(workspace, ShapeWorkspace)
        return workspace

    # What `Context` promises.

    @property
    def device_choice(self) -> DeviceChoice:
        return self.transport.device_choice

    @property
    def playing(self) -> bool:
        return self.transport.playing

    def play(self) -> None:
        self.transport.play()

    def stop(self) -> None:
        self.transport.stop()

    def refresh_playback(self) -> None:
        self.transport.refresh_playback()

    def dismiss(self, message: str) -> None:
        self.notices.dismiss(message)

    def run_job(
        self, title: str, work: Callable[[Progress], Any], done: Callable[[Any], object]
    ) -> Task[Any]:
        return self.notices.run_job(title, work, done)

    def choose_file(self, title: str, kinds: FileKinds) -> Path | None:
        self.notices.dismiss_failure()
        return self.file_dialogs.choose_file(title, kinds)

    def choose_files(self, title: str, kinds: FileKinds) -> list[Path]:
        self.notices.dismiss_failure()
        return self.file_dialogs.choose_files(title, kinds)

    def choose_folder(self, title: str) -> Path | None:
        return self.file_dialogs.choose_folder(title)

    def choose_target(self, title: str, name: str, kinds: FileKinds) -> Path | None:
        return self.file_dialogs.choose_target(title, name, kinds)

    def export_filter(
        self,
        curves: Curve | Sequence[ChannelCurve],
        comments: Sequence[str] = (),
        settings: Settings | None = None,
    ) -> None:
        from .export_dialog import ExportDialog

        rate_hz = self.engine.sample_rate_hz
        ExportDialog(
            self,
            curves,
            rate_hz,
            self.preferences,
            self.choose_target,
            self.notice_queue,
            comments,
            settings,
        ).open()

    def choose_devices(self) -> None:
        from .device_dialog import DeviceDialog

        dialog = DeviceDialog(self, self.transport)
        dialog.finished.connect(self._resume_system)
        dialog.open()

    def show_workspace(self, name: str) -> None:
        if name != self.workspace_name:
            if self.isVisible():
                self.notices.dismiss_problems()  # they are about what is being left
            try:
                self._enter(name, self._built(name))
            finally:
                if self.workspace_name:
                    self.tabs.show_choice(self.workspace_name)

    def set_presenting(self, presenting: bool) -> None:
        self.appearance.set_presenting(presenting)

    # The window's own commands.

    def undo(self) -> None:
        if self.workspace.undo_model:
            self.workspace.undo_model.undo()

    def redo(self) -> None:
        if self.workspace.undo_model:
            self.workspace.undo_model.redo()

    def toggle_mute(self) -> None:
        self.shape_model.set(mute=not self.shape_model.values.mute)

    def toggle_recording(self) -> None:
        if self.transport.recording_path:
            self.transport.stop_recording()
            return
        self._show_recording()
        name = f"Spectilt {datetime.now():%Y-%m-%d %H%M%S}.wav"
        if path := self.choose_target("Record the output", name, {"WAV": ".wav", "FLAC": ".flac"}):
            refuse_original(path, self.shape.songs.album.originals)
            self.transport.start_recording(path)

    def use_devices(self, choice: DeviceChoice) -> None:
        self.transport.use_devices(choice)

    def open_file(self, path: Path, *others: Path) -> None:
        self.notices.dismiss_failure()
        if is_equaliser_text(path):
            self.correction.open_file(path)
        elif self.workspace_name == "shape" or not self.workspace.open_file(path):
            self.shape.open_file(path, *others)
            self.show_workspace("shape")

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except SpectiltError as error:
            self.report(error)

    def report(self, error: BaseException) -> None:
        self.notices.report(error)

    def save_preferences(self) -> None:
        preferences = self.preferences
        window = WindowState(
            self.appearance.geometry,
            self.appearance.theme_name,
            cast(WorkspaceName, self.workspace_name),
            str(self.file_dialogs.folder),
            self.transport.feedback_accepted,
        )
        preferences.remember("window", window)
        preferences.remember("shape", self.shape_model.values)
        preferences.remember("devices", self.device_choice)
        preferences.remember("background", self.background.choice)
        preferences.remember("correction", self.correction.save_state())
        self.remote.remember(preferences)
        for name, workspace in self.workspaces.items():
            preferences.remember(f"{name}_workspace", workspace.save_state())
        preferences.save()

    def shut_down(self) -> None:
        """Fade out, finish or undo what is being written, and save the settings."""
        if self._shut_down:
            return
        self._shut_down = True
        self._saves.stop()
        try:
            self.transport.stop()
            self.workspace.left()
            self.save_preferences()
        finally:
            self.hide()  # the rest waits for files to be written
            self.background.tray.hide()
            self.transport.close()
            self.remote.close()
            self.notices.shut_down()
            self.has_shut_down.emit()

    def closeEvent(self, event: QCloseEvent, /) -> None:
        # Only the close button's event is spontaneous, and not that of Quit.
        if event.spontaneous() and self.background.put_window_away():
            event.ignore()
        else:
            self.shut_down()

    def showEvent(self, event: QShowEvent, /) -> None:
        self.transport.set_seen(True)

    def hideEvent(self, event: QHideEvent, /) -> None:
        self.transport.set_seen(False)

    def dragEnterEvent(self, event: QDragEnterEvent, /) -> None:
        if _dropped_paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent, /) -> None:
        if paths := _dropped_paths(event.mimeData()):
            # Copied, never moved: a file manager would delete its original after a move.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.attempt(lambda: self.open_file(*paths))

    def _commands(self) -> Commands:
        add, appearance = partial(command, self), self.appearance
        self._undo_action = add("&Undo", self.undo, "Ctrl+Z")
        self._redo_action = add("&Redo", self.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        self._mute_action = switch(self, "&Mute", self.toggle_mute, "M")
        self._record_action = switch(self, "&Record the output…", self.toggle_recording, "Ctrl+R")
        play = add("&Play or stop", self.transport.toggle, "Space")
        play.setAutoRepeat(False)
        devices = add("&Devices…", self.choose_devices, "Ctrl+D")
        tabs = [
            add(name.title(), partial(self.show_workspace, name), f"Ctrl+{number}")
            for number, name in enumerate(WORKSPACES, 1)
        ]
        return {
            "File": [self._record_action, add("&Quit", self.close, "Ctrl+Q")],
            "Edit": [self._undo_action, self._redo_action],
            "Sound": [
                play,
                self._mute_action,
                self.correction.switch_action,
                self.correction.edit_action,
                devices,
                add("Remote &control…", self.remote.configure),
                self.background.keep_playing,
                self.background.at_login,
            ],
            "View": [*tabs, appearance.light, appearance.projector],
            "": [appearance.leave_projector],
        }

    def _lay_out(self) -> None:
        self.setWindowTitle("Spectilt")
        QApplication.setWindowIcon(QIcon(str(ASSETS / "icon.svg")))
        self.setAcceptDrops(True)
        self.tabs = Segmented(
            "Workspace",
            "Shape live sound, measure a room, or learn how the filter works. The sound stops.",
            {name: name.title() for name in WORKSPACES},
        )
        self.tabs.setProperty("role", "tabs")
        self.tabs.chosen.connect(self.show_workspace)
        look: dict[str, Any] = {"role": "flat", "icon_only": True}
        self._undo_button = Button(
            "Undo", "Undo the last change.", self.undo, icon_name="undo", **look
        )
        self._redo_button = Button(
            "Redo", "Redo what was undone.", self.redo, icon_name="redo", **look
        )
        switch_theme = self.appearance.switch_theme
        light = Button("Theme", "Dark or light.", switch_theme, icon_name="theme", **look)
        self.menus.setSizePolicy(QSizePolicy.Policy.Minimum, QSizePolicy.Policy.Fixed)
        tools = row(None, self.correction, self._undo_button, self._redo_button, light, spacing=2)
        header = row((row(self.menus), 1), self.tabs, (tools, 1), margins=(8, 5), role="top")
        # Not a stack, whose hidden pages would all add to the window's least size.
        self._pages = QWidget()
        self._page_layout = QVBoxLayout(self._pages)
        self._page_layout.setContentsMargins(0, 0, 0, 0)
        self.bar = TransportBar(
            self.transport, self.shape_model, self.toggle_recording, self.choose_devices
        )
        self.setCentralWidget(column(header, (self._pages, 1), self.bar, spacing=0))

    def _built(self, name: str) -> Workspace:
        """A workspace is imported and built at its first visit, to keep the start short."""
        if name not in self.workspaces:
            module = import_module(f"..{name}.workspace", __package__)
            workspace: Workspace = getattr(module, f"{name.title()}Workspace")(self)
            defaults = workspace.save_state()
            workspace.restore_state(self.preferences.restore(f"{name}_workspace", defaults))
            workspace.hide()
            self._page_layout.addWidget(workspace)
            self.workspaces[name] = workspace
            self.remote.adopt(name, workspace)
            if workspace.undo_model:
                workspace.undo_model.observe(lambda _: self._show_undo())
            if self.appearance.presenting:
                workspace.presenting_changed(True)
        return self.workspaces[name]

    def _enter(self, name: str, workspace: Workspace) -> None:
        if self.workspace_name:
            self.transport.interrupt()
            self.workspace.left()
            self.workspace.hide()
        self.workspace_name = name
        self.appearance.fit_to(workspace)
        self.notices.float_over(workspace.notice_area)
        workspace.show()
        workspace.setFocus()
        self.menus.show_workspace_commands(workspace.commands)
        self._show_undo()
        self.correction.show_left_out(workspace.playback().correction is not None)
        workspace.entered()
        self._resume_system()

    def _resume_system(self) -> None:
        if self.workspace_name == "shape" and not self._shut_down:
            self.transport.resume()

    def _follow_shape_model(self, settings: Settings) -> None:
        self._mute_action.setChecked(settings.mute)
        self.refresh_playback()

    def _tell_of_presenting(self, presenting: bool) -> None:
        self.menus.setVisible(not presenting)
        if presenting:
            self.notices.dismiss_news()  # which a clicker cannot do
        # A stray Enter must not end the lecture. Ctrl and a number still changes the workspace.
        for tab in self.tabs.buttons.values():
            tab.setFocusPolicy(Qt.FocusPolicy.NoFocus if presenting else Qt.FocusPolicy.TabFocus)
        for workspace in self.workspaces.values():
            workspace.presenting_changed(presenting)

    def _draw_correction(self, lines: list[Any]) -> None:
        if "shape" in self.workspaces:
            self.shape.plot.extra_series = lines
            self.shape.plot.update_area()

    def _tell_of_devices(self) -> None:
        self.correction.look_for_output()
        for workspace in self.workspaces.values():
            workspace.devices_changed()

    def _show_undo(self) -> None:
        model = self.workspace.undo_model if self.workspace_name else None
        for control in self._undo_button, self._undo_action:
            control.setEnabled(bool(model and model.can_undo))
        for control in self._redo_button, self._redo_action:
            control.setEnabled(bool(model and model.can_redo))

    def _show_recording(self) -> None:
        self._record_action.setChecked(self.transport.recording_path is not None)


def _dropped_paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
