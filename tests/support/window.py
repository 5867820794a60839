"""The real main window for tests: ``from support.window import window``."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QCursor, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from support.devices import fake_devices

LEFT = Qt.MouseButton.LeftButton


def application():
    return QApplication.instance() or QApplication([])


def wait(seconds):
    """Run the event loop. Unlike `QTest.qWait`, this lets other Python threads run."""
    application()  # without one, no timer fires and the loop spins for ever
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        wait(0.01)


def open_window(*arguments, size=(1024, 640), **options):
    from spectilt.ui.window import application as builder

    application()
    opened = builder.open_window(*arguments, **options)
    if size:
        opened.resize(*size)
    opened.activateWindow()
    QApplication.processEvents()
    return opened


def close_window(opened):
    opened.close()
    opened.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def has_settled(opened):
    return opened.engine.state.name in ("STOPPED", "PLAYING")


def play(opened):
    """Press Play and wait for the sound, and for the kernels if this is their first use."""
    opened.play()
    wait_until(lambda: has_settled(opened), seconds=300)
    assert opened.playing, opened.notices.messages


def control(parent, name, kind=QWidget):
    """The one visible widget of this kind with this accessible name."""
    (found,) = (
        w for w in parent.findChildren(kind) if w.accessibleName() == name and w.isVisible()
    )
    return found


def dialog_of(opened):
    (found,) = (each for each in opened.findChildren(QDialog) if each.isVisible())
    return found


def drag(widget, start, end, steps=6, modifier=Qt.KeyboardModifier.NoModifier):
    """Press at (x, y), move and let go."""
    points = [
        QPoint(*(round(a + (b - a) * step / steps) for a, b in zip(start, end, strict=True)))
        for step in range(steps + 1)
    ]
    QTest.mousePress(widget, LEFT, modifier, points[0])
    for point in points[1:]:
        QTest.mouseEvent(
            QTest.MouseAction.MouseMove, widget, Qt.MouseButton.NoButton, modifier, point
        )
    QTest.mouseRelease(widget, LEFT, modifier, points[-1])


def turn_wheel(widget, eighths_of_a_degree):
    nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    turn = QPoint(0, eighths_of_a_degree)
    event = QWheelEvent(QPointF(5, 5), QPointF(), QPoint(), turn, *nothing, False)
    QApplication.sendEvent(widget, event)


def plotted_db(plot, hz):
    """Where the curve is at `hz`, read from the pixels on the screen."""
    from spectilt.ui.kit.theme import theme

    picture, x, area = plot.grab().toImage(), round(plot.x_to_pixel(hz)), plot.area.toRect()
    rows = range(area.top(), area.bottom())
    accent = np.array(theme.colour("accent").getRgb())
    # Antialiasing may leave no pixel of a sloping line with quite its colour.
    inked = [y for y in rows if np.abs(picture.pixelColor(x, y).getRgb() - accent).max() <= 16]
    assert inked, f"there is no curve at {hz} Hz"
    return plot.y_at(sum(inked) / len(inked) + 0.5)


@contextmanager
def x_server(size="1400x900"):
    """A private Xvfb. Yields what a program's environment needs to open its windows there."""
    reader, writer = os.pipe()
    command = ["Xvfb", "-displayfd", str(writer), "-screen", "0", f"{size}x24", "-nolisten", "tcp"]
    with subprocess.Popen(
        [*command, "-noreset"], pass_fds=[writer], stderr=subprocess.DEVNULL
    ) as x:
        try:
            os.close(writer)
            with os.fdopen(reader) as pipe:
                number = pipe.readline().strip()
            assert number, "Xvfb did not start"
            yield {"DISPLAY": f":{number}", "QT_QPA_PLATFORM": "xcb"}
        finally:
            x.terminate()


@pytest.fixture
def window(monkeypatch):
    """Offscreen at 1024 by 640, on the silent clock. Errors in slots fail the test."""
    from spectilt.app.errors import SpectiltError

    hide_devices(monkeypatch)
    opened, unexpected = open_window(), []
    QCursor.setPos(opened.mapToGlobal(QPoint(1, 1)))  # from wherever the last test left it

    def on_exception(kind, error, traceback):
        opened.report(error) if isinstance(error, SpectiltError) else unexpected.append(error)

    monkeypatch.setattr(sys, "excepthook", on_exception)
    yield opened
    close_window(opened)
    if unexpected:
        raise unexpected[0]


def hide_devices(monkeypatch):
    """No test in this process may sound through the speakers of whoever runs it."""
    fake_devices(monkeypatch, [])
