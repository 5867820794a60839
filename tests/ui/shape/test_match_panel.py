import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from support.curves import curve_db
from support.music import KNOWN, RATE_HZ, shaped, song
from support.window import LEFT, control, drag, wait_until, window

__all__ = ["window"]

HZ = np.geomspace(30, 16000, 50)
KNOWN_DB = curve_db(HZ, RATE_HZ, **KNOWN)


def drop(window, widget, path):
    """Through the window's handle, which decides who gets it, as for a real drop."""
    data, place = QMimeData(), widget.mapTo(window, widget.rect().center())
    data.setUrls([QUrl.fromLocalFile(path)])
    details = Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
    try:
        enter = QDragEnterEvent(QPointF(place), *details)
    except TypeError:  # an older Qt takes only whole pixels
        enter = QDragEnterEvent(place, *details)
    QApplication.sendEvent(window.windowHandle(), enter)
    QApplication.sendEvent(window.windowHandle(), QDropEvent(QPointF(place), *details))


def gain_db(window):
    settings = window.shape_model.values
    return curve_db(HZ, RATE_HZ, settings.slope_db_per_octave, settings.bends)


@pytest.fixture
def panel(window, tmp_path):
    soundfile.write(tmp_path / "song.wav", song(), RATE_HZ)
    soundfile.write(tmp_path / "hit.flac", shaped(song(), **KNOWN), RATE_HZ, "PCM_24")
    window.open_file(tmp_path / "song.wav")
    panel = window.shape.match
    assert not panel.isVisible()
    control(window, "Match").click()
    QApplication.processEvents()
    drop(window, panel.plot, tmp_path / "hit.flac")
    wait_until(lambda: panel.plot.match)
    return panel


def test_a_dropped_reference_sets_the_curve_and_the_amount_scales_it(window, panel):
    assert window.engine.player.path.name == "song.wav"
    assert window.shape_model.preset.name == "Like hit"
    np.testing.assert_allclose(gain_db(window), KNOWN_DB, atol=0.3)
    panel.plot.grab()
    original, reference, result = (series.y for series in panel.plot.series)
    assert np.abs(result - reference).max() < 0.3 < np.abs(original - reference).max()

    track = panel.amount.track
    drag(track, (track.width() - 9, track.height() / 2), (track.width() / 2, track.height() / 2))
    amount = panel.model.values.amount_percent / 100
    assert 0.4 < amount < 0.6
    np.testing.assert_allclose(gain_db(window), amount * KNOWN_DB, atol=0.3)
    window.undo()  # the whole drag
    np.testing.assert_allclose(gain_db(window), KNOWN_DB, atol=0.3)
    assert panel.model.values.amount_percent == 100
    window.shape_model.redo()
    assert panel.model.values.amount_percent / 100 == amount
    window.undo()
    window.undo()
    assert not gain_db(window).any()

    model = window.shape_model
    model.set(slope_db_per_octave=3, bells=[(500, 3, 1)])  # the match replaces the slope alone
    panel.model.set(amount_percent=80)
    panel.model.set(amount_percent=30)
    assert model.values.bells == ((500, 3, 1),)
    np.testing.assert_allclose(gain_db(window), 0.3 * KNOWN_DB, atol=0.3)


def test_a_track_dropped_elsewhere_is_the_next_song_and_is_matched_too(window, panel, tmp_path):
    soundfile.write(tmp_path / "next.wav", 0.1 * shaped(song(), 3), RATE_HZ, "FLOAT")
    drop(window, window.shape.plot, tmp_path / "next.wav")
    wait_until(lambda: window.shape_model.match and not window.notices.jobs)
    np.testing.assert_allclose(gain_db(window), KNOWN_DB - curve_db(HZ, RATE_HZ, 3), atol=0.3)
    assert int(window.shape.view.values.range_db) > np.abs(gain_db(window)).max() > 9


def test_a_reference_that_cannot_be_used_leaves_the_curve_and_says_why(window, panel, tmp_path):
    soundfile.write(tmp_path / "blank.wav", np.zeros(RATE_HZ), RATE_HZ)
    drop(window, panel.plot, tmp_path / "blank.wav")
    wait_until(lambda: window.notices.messages)
    assert "is silent" in window.notices.messages[-1]
    np.testing.assert_allclose(gain_db(window), KNOWN_DB, atol=0.3)
