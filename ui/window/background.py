"""Playing System with the window out of the way: the tray icon, closing, and the start at login."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QApplication, QMenu, QSystemTrayIcon, QWidget

from ...app.shape.preset_list import PresetList
from ...assets import ASSETS
from ..kit.text import menu_text, shortened
from ..kit.workspace import Context, switch
from . import login
from .transport import Transport

_ICON_PIXELS = 64


@dataclass(frozen=True)
class BackgroundChoice:
    keep_playing: bool = False


class Background(QObject):
    def __init__(
        self, window: QWidget, context: Context, transport: Transport, choice: BackgroundChoice
    ) -> None:
        super().__init__(window)
        self._window, self._context, self._transport = window, context, transport
        self._presets: PresetList | None = None
        self.keep_playing = switch(window, "&Keep System on when the window closes", lambda: None)
        self.keep_playing.setChecked(choice.keep_playing)
        self.at_login = switch(window, "Start System at &login", self._switch_login)
        self.at_login.setChecked(login.starts_at_login())

        self.menu = menu = QMenu(window)
        self.system = self._add_switch("Filter the system's sound", self._switch_system)
        self.presets = menu.addMenu("Preset")
        self.correction = self._add_switch("", context.engine.correction.switch)
        menu.addSeparator()
        menu.addAction("Show the window", self.show_window)
        menu.addAction("Quit", window.close)
        menu.aboutToShow.connect(self._fill_presets)

        self.tray = QSystemTrayIcon(self)
        self.tray.setContextMenu(menu)
        self.tray.activated.connect(self._follow_click)
        self.tray.messageClicked.connect(self.show_window)
        transport.changed.connect(self._show_state)
        transport.failed.connect(self._tell_of_failure)
        context.engine.correction.observe(self._show_state)
        self._shown_as_on: bool | None = None
        self._show_state()
        self.tray.show()  # a tray that starts later, as it may at login, gets it then

    @property
    def choice(self) -> BackgroundChoice:
        return BackgroundChoice(self.keep_playing.isChecked())

    def start_system(self) -> None:
        """It waits for an output that is not there yet. A Mute from before would silence it all."""
        self._context.show_workspace("shape")
        self._context.shape_model.set(source="system", mute=False)
        self._transport.play(keep_trying=True)

    def put_window_away(self) -> bool:
        """In place of closing it, if System is to play on. With no tray, the task bar keeps it."""
        application = QApplication.instance()
        is_logout = isinstance(application, QApplication) and application.isSavingSession()
        if is_logout or not (self.keep_playing.isChecked() and self._transport.system_is_on):
            return False
        self._context.show_workspace("shape")
        if QSystemTrayIcon.isSystemTrayAvailable():
            self._window.hide()
        else:
            self._window.showMinimized()
        return True

    def show_window(self) -> None:
        window = self._window
        window.setWindowState(window.windowState() & ~Qt.WindowState.WindowMinimized)
        window.show()
        window.raise_()
        window.activateWindow()

    def _add_switch(self, text: str, run: Callable[[bool], object]) -> QAction:
        def trigger(wanted: bool) -> None:
            try:
                run(wanted)
            finally:
                self._show_state()

        action = self.menu.addAction(text)
        action.setCheckable(True)
        action.triggered.connect(trigger)
        return action

    def _switch_system(self, wanted: bool) -> None:
        if wanted:
            self.start_system()
        else:
            self._transport.stop_system()

    def _switch_login(self) -> None:
        try:
            login.set_start_at_login(self.at_login.isChecked())
        finally:
            self.at_login.setChecked(login.starts_at_login())
        if self.at_login.isChecked():
            self.keep_playing.setChecked(True)

    def _follow_click(self, reason: QSystemTrayIcon.ActivationReason) -> None:
        # On macOS the same click opens the menu.
        if reason == QSystemTrayIcon.ActivationReason.Trigger and sys.platform != "darwin":
            self.show_window()

    def _fill_presets(self) -> None:
        model = self._context.shape_model
        if self._presets:
            self._presets.reload()
        else:
            self._presets = PresetList(lambda _: None)  # the window's own list tells of problems
        self.presets.clear()
        for menu in self.presets.findChildren(QMenu):
            menu.deleteLater()
        menus = {"": self.presets}
        for preset in self._presets.presets:
            if preset.group not in menus:
                menus[preset.group] = self.presets.addMenu(preset.group)
            action = menus[preset.group].addAction(menu_text(shortened(preset.name)))
            action.setCheckable(True)
            action.setChecked(model.preset is not None and preset.path == model.preset.path)
            action.triggered.connect(lambda _=False, preset=preset: model.load_preset(preset))

    def _show_state(self) -> None:
        is_on, correction = self._transport.system_is_on, self._context.engine.correction.current
        self.system.setChecked(is_on)
        name = f": {shortened(correction.name)}" if correction and correction.name else ""
        self.correction.setText(menu_text(f"Correction{name}") if correction else "No correction")
        self.correction.setEnabled(correction is not None)
        self.correction.setChecked(correction is not None and correction.enabled)
        if is_on != self._shown_as_on:
            self._shown_as_on = is_on
            mode = QIcon.Mode.Normal if is_on else QIcon.Mode.Disabled
            self.tray.setIcon(QIcon(str(ASSETS / "icon.svg")).pixmap(_ICON_PIXELS, mode))
            self.tray.setToolTip(f"Spectilt: System is {'on' if is_on else 'off'}")

    def _tell_of_failure(self) -> None:
        """The notice that says why is in the window."""
        if self._window.isVisible():
            return
        if QSystemTrayIcon.isSystemTrayAvailable() and QSystemTrayIcon.supportsMessages():
            self.tray.showMessage("Spectilt has stopped", "Its window says why.")
        else:
            self.show_window()
