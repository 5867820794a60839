"""The one place that builds the application, runs it and takes it down."""

import gc
import signal
import sys
import threading
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from ...app.live.engine import Engine
from ...app.notices import NoticeQueue
from ...app.stored.preferences import Preferences
from ...app.stored.presets import Preset
from .main_window import MainWindow

# Python sees a signal only when it runs, and Qt's loop may not call it for a long while.
_SIGNAL_CHECK_MS = 200


def open_window(
    file: Path | None = None, preset: Preset | None = None, *, reset: bool = False
) -> MainWindow:
    """Show the window, silent. Needs a `QApplication`."""
    notices = NoticeQueue()
    window = MainWindow(Engine(notices), Preferences(notices, reset=reset), notices)
    if file or preset:
        window.show_workspace("shape")
    if file:
        window.attempt(lambda: window.shape.open_file(file))
    if preset:
        window.shape.presets.load(preset)
    window.show()
    return window


def run_window(file: Path | None, preset: Preset | None, *, reset: bool) -> int:
    window = open_window(file, preset, reset=reset)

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
