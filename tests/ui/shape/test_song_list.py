import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from spectilt.app.errors import SpectiltError
from support.audio_files import lufs_by_ffmpeg, save
from support.music import RATE_HZ, shaped, song
from support.window import (
    LEFT,
    close_window,
    control,
    dialog_of,
    drag,
    open_window,
    play,
    wait,
    wait_until,
    window,
)

__all__ = ["window"]

SLOPES = {"1 Dark.wav": -1.0, "2 Bright.flac": 1.0, "10 Even.wav": 0.5}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "album").mkdir()
    for name, slope in SLOPES.items():
        save(folder / name, 0.3 * shaped(song(), slope), RATE_HZ)
    save(tmp_path / "hit.wav", song(), RATE_HZ)
    return folder


def match_all(window, folder):
    window.open_file(folder)
    window.shape.match.use_reference(folder.parent / "hit.wav")
    wait_until(lambda: not window.notices.jobs and window.shape.match.plot.match)


def click_song(window, number):
    songs = window.shape.song_list.list
    QTest.mouseClick(songs.viewport(), LEFT, pos=songs.visualItemRect(songs.item(number)).center())


def test_each_song_keeps_its_match_and_its_edits_also_after_a_restart(window, folder):
    match_all(window, folder)
    for number, (name, slope) in enumerate(SLOPES.items()):
        click_song(window, number)
        assert window.engine.player.path.name == name
        assert window.shape_model.values.slope_db_per_octave == pytest.approx(-slope, abs=0.05)
        window.shape_model.set(bells=[(500, number + 1, 1)])
    window.shut_down()

    again = open_window()
    try:
        assert again.engine.player.path.name == "10 Even.wav"
        assert again.shape_model.match
        QTest.keyClick(again, Qt.Key.Key_Up, Qt.KeyboardModifier.ControlModifier)
        again.shape.match.model.set(amount_percent=50)
        values = again.shape_model.values
        assert values.slope_db_per_octave == pytest.approx(-0.5, abs=0.05)
        assert values.bells == ((500, 2, 1),)
        assert not again.notices.messages
    finally:
        close_window(again)


@pytest.mark.linux
def test_render_all_reaches_one_loudness_and_names_a_bad_song(window, folder, monkeypatch):
    (folder / "3 Broken.wav").write_text("These are words, and there are enough of them.")
    match_all(window, folder)
    control(window, "Render all…").click()
    dialog = dialog_of(window)
    dialog.levels.level.buttons["loudness"].click()
    dialog.levels.loudness.model.set(lufs=-25)
    control(dialog, "Render").click()
    assert len(window.notices.jobs) == 1
    wait_until(lambda: not window.notices.jobs, seconds=300)
    assert window.notices.messages[-1].startswith("3 of 4 songs are saved")
    assert window.notices.messages[-1].endswith("Left out: 3 Broken.")
    for name in SLOPES:
        assert lufs_by_ffmpeg(folder / "Tilted" / name) == pytest.approx(-25, abs=0.05)

    control(window, "Render all…").click()
    dialog = dialog_of(window)
    assert dialog.levels.loudness_lufs == -25
    assert control(dialog, "Render").text() == "Replace"
    monkeypatch.setattr(window, "choose_folder", lambda _: folder)
    control(dialog, "Choose…").click()
    assert "would be lost" in dialog.problem.text()
    assert not control(dialog, "Render").isEnabled()
    dialog.reject()
    monkeypatch.setattr(window, "choose_target", lambda *_: folder.parent / "hit.wav")
    control(window, "Render…").click()
    control(dialog_of(window), "Render…").click()
    assert "is an original" in dialog_of(window).problem.text()


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_no_render_begins_before_the_match_has_ended(window, folder, is_cancelled):
    window.open_file(folder)
    window.shape.match.use_reference(folder.parent / "hit.wav")
    if is_cancelled:
        control(window.notices, "Cancel").click()
    else:
        for render in window.shape.render_all, window.shape.render_file:
            with pytest.raises(SpectiltError, match="Match is still at work"):
                render()
    wait_until(lambda: not window.notices.jobs)
    window.shape.render_all()
    assert control(dialog_of(window), "Render").isEnabled()


def test_record_replaces_no_song_and_no_reference(window, folder, monkeypatch):
    match_all(window, folder)
    for path in folder.parent / "hit.wav", *folder.iterdir():
        monkeypatch.setattr(window, "choose_target", lambda *_, path=path: path)
        with pytest.raises(SpectiltError, match="is an original"):
            window.toggle_recording()
        assert not window.engine.recorder


def test_a_song_that_has_gone_is_passed_over_and_a_removed_one_can_be_put_back(window, folder):
    window.open_file(*(folder / name for name in SLOPES))
    album = window.shape.songs.album
    (folder / "2 Bright.flac").unlink()
    click_song(window, 1)
    assert window.engine.player.path.name == "1 Dark.wav"
    assert "2 Bright.flac" in window.notices.messages[-1]
    QTest.keyClick(window, Qt.Key.Key_Down, Qt.KeyboardModifier.ControlModifier)
    window.shape_model.set(slope_db_per_octave=1.25)
    control(window, "Remove song").click()
    assert (len(album.songs), window.engine.player.path.name) == (2, "1 Dark.wav")
    control(window, "Put back").click()
    assert album.edits_of(album.songs[2]).values.slope_db_per_octave == 1.25


def test_delete_after_a_click_removes_that_song(window, folder):
    window.open_file(folder)
    window.activateWindow()
    wait(0.01)
    click_song(window, 1)
    QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Delete)
    names = [song.path.name for song in window.shape.songs.album.songs]
    assert names == [name for name in SLOPES if name != "2 Bright.flac"]


def test_a_right_click_removes_a_song_that_cannot_be_read_and_not_the_open_one(window, folder):
    (folder / "3 Broken.wav").write_text("These are words, and there are enough of them.")
    window.open_file(folder)
    wait(0.01)
    songs = window.shape.song_list.list
    at = songs.visualItemRect(songs.item(2)).center()
    QTest.mouseClick(songs.viewport(), Qt.MouseButton.RightButton, pos=at)
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, songs.viewport().mapToGlobal(at))
    QTimer.singleShot(0, lambda: QTest.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Down))
    QTimer.singleShot(0, lambda: QTest.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Enter))
    QApplication.sendEvent(songs.viewport(), event)
    wait(0.05)
    assert [song.path.name for song in window.shape.songs.album.songs] == list(SLOPES)


def test_a_song_that_cannot_be_read_is_selected_and_removed_like_any_other(window, folder):
    for name in "3 Broken.wav", "4 Broken.wav":
        (folder / name).write_text("These are words, and there are enough of them.")
    window.open_file(folder)
    wait(0.01)
    click_song(window, 1)
    for key in Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Delete:
        QTest.keyClick(QApplication.focusWidget(), key)
    assert sum("4 Broken" in message for message in window.notices.messages) == 1  # its removal
    click_song(window, 2)
    control(window, "Remove song").click()
    assert [song.path.name for song in window.shape.songs.album.songs] == list(SLOPES)
    assert window.engine.player.path.name == "2 Bright.flac"
    assert window.shape.song_list.list.currentRow() == 1


def test_dragging_over_the_waveform_loops_that_passage(window, folder):
    window.open_file(folder / "1 Dark.wav")
    window.shape_model.set(loop=False)
    wait(0.01)
    waveform, player = window.shape.strip.waveform, window.engine.player
    drag(waveform, (0.55 * waveform.width(), 10), (0.5 * waveform.width(), 10))
    assert player.passage == pytest.approx((3, 3.3), abs=0.03)
    play(window)
    wait(0.8)
    assert window.playing
    assert player.passage[0] <= player.position_seconds <= player.passage[1]
    QTest.mouseClick(waveform, LEFT, pos=QPoint(2, 10))
    assert player.passage is None


def test_one_key_plays_the_reference_and_its_gain_never_reaches_a_song(window, folder):
    save(folder.parent / "hit.wav", 0.01 * song(), RATE_HZ)
    match_all(window, folder)
    player, heard = window.engine.player, []
    window.transport.ticked.connect(lambda status: heard.append(status.output_block))
    play(window)
    for leave in (
        lambda: QTest.keyClick(window, Qt.Key.Key_Equal),
        lambda: click_song(window, 1),
    ):
        QTest.keyClick(window, Qt.Key.Key_Equal)
        wait_until(lambda: player.hears_reference)
        assert window.shape.strip.name.text() == "hit.wav"
        assert window.shape.playback().tilt.is_flat
        assert window.shape.playback().gain_db > 20
        wait(0.4)
        leave()
        assert not (player.hears_reference or window.shape.match.listen.isChecked())
        wait(0.4)
    assert 0.03 < np.abs(np.concatenate(heard)).max() < 0.3
