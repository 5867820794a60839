"""The one place that builds the application, runs it and takes it down."""

import gc
import signal
import sys
import threading
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from ...app.live.engine import Engine
from ...app.notices import NoticeQueue
from ...app.shape.equalisers.configuration import is_equaliser_text
from ...app.stored.preferences import Preferences
from ...app.stored.presets import Preset
from .main_window import MainWindow
from .single_instance import SingleInstance, StartRequest

# Python sees a signal only when it runs, and Qt's loop may not call it for a long while.
_SIGNAL_CHECK_MS = 250


def open_window(
    file: Path | None = None,
    preset: Preset | None = None,
    *,
    reset: bool = False,
    background: bool = False,
) -> MainWindow:
    """Show the window, silent; or with `background` play System unseen. Needs a `QApplication`."""
    notices = NoticeQueue()
    window = MainWindow(Engine(notices), Preferences(notices, reset=reset), notices)
    _load(window, file, preset)
    if background:
        window.background.start_system()
    else:
        window.show()
    return window


def _load(window: MainWindow, file: Path | None, preset: Preset | None) -> None:
    if file and is_equaliser_text(file):
        window.correction.open_file(file)
    elif file:  # first, so that System does not come back only to be replaced
        window.attempt(lambda: window.shape.open_file(file))
    if file or preset:
        window.show_workspace("shape")
    if preset:
        window.shape.presets.load(preset)


def take_request(window: MainWindow, request: StartRequest) -> None:
    window.background.show_window()
    file = Path(request.file) if request.file else None
    before = window.shape_model.values.source, window.engine.player.path
    _load(window, file, None)
    if (window.shape_model.values.source, window.engine.player.path) != before:
        window.stop()  # or the song would sound unasked
    if request.preset_file:
        window.show_workspace("shape")
        window.shape.presets.open_file(Path(request.preset_file))


def run_window(
    file: Path | None,
    preset: Preset | None,
    instance: SingleInstance,
    *,
    reset: bool,
    background: bool,
) -> int:
    window = open_window(file, preset, reset=reset, background=background)
    instance.serve(partial(take_request, window))
    # A hidden window does not count as one, so Qt's own rule would end too early or never.
    QApplication.setQuitOnLastWindowClosed(False)
    window.has_shut_down.connect(QApplication.exit)

    def report(error: BaseException) -> None:
        # Later and on the window's thread, as this may be another, or the middle of a paint.
        QTimer.singleShot(0, window, lambda: window.report(error))

    sys.excepthook = lambda _kind, error, _traceback: report(error)
    threading.excepthook = lambda failure: failure.exc_value and report(failure.exc_value)
    for name in "SIGINT", "SIGTERM", "SIGHUP":
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda *_: QTimer.singleShot(0, QApplication.exit))
    wake = QTimer(window, interval=_SIGNAL_CHECK_MS)
    wake.timeout.connect(lambda: None)
    wake.start()
    # What exists by now lives for good; walking it again would make the plot stutter.
    gc.freeze()
    gc.enable()
    try:
        return QApplication.exec()
    finally:
        window.shut_down()
        sys.excepthook, threading.excepthook = sys.__excepthook__, threading.__excepthook__
