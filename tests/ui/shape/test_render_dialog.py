import numpy as np
import pytest

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.choices import RenderChoices
from spectilt.ui.shape.render_dialog import RenderDialog
from support.audio_files import noise, read_all, save, true_peak_db
from support.window import control, wait_until, window  # noqa: F401


@pytest.fixture
def song(tmp_path):
    return save(tmp_path / "song.flac", noise(), 44100, "PCM_16")


@pytest.fixture
def ask(window, song, tmp_path, monkeypatch):  # noqa: F811
    """Opens the dialog. The file goes to the name that it suggests."""
    monkeypatch.setattr(window, "choose_target", lambda _title, name, _kinds: tmp_path / name)
    remembered = [RenderChoices()]

    def open_dialog():
        source, loud = tmp_path / "song.flac", PlaybackParameters(gain_db=20)
        dialog = RenderDialog(window, window, source, loud, remembered[-1], remembered.append)
        dialog.open()
        return dialog

    return open_dialog


def test_the_choices_reach_the_file_and_come_back(ask, window, song, tmp_path):  # noqa: F811
    dialog = ask()
    assert (dialog.format.choice, dialog.bit_depth.choice) == ("FLAC", "pcm16")
    dialog.format.setCurrentText("Apple Lossless (.m4a)")
    assert [dialog.bit_depth.itemText(row) for row in range(dialog.bit_depth.count())] == [
        "16-bit",
        "24-bit",
    ]
    dialog.bit_depth.setCurrentIndex(1)
    dialog.bit_depth.activated.emit(1)
    dialog.levels.peaks.buttons["limit"].click()
    control(dialog, "Render…").click()
    wait_until(lambda: "It had its peaks limited" in str(window.notices.messages), seconds=300)
    got, reader = read_all(tmp_path / "song tilted.m4a")
    assert (reader.codec, reader.sample_format, len(got)) == ("alac", "pcm24", len(song))
    assert true_peak_db(got) <= 0
    assert np.median(np.abs(got)) > 7 * np.median(np.abs(song))
    dialog = ask()
    assert (dialog.format.choice, dialog.bit_depth.choice) == ("Apple Lossless", "pcm24")
    assert dialog.levels.peaks.buttons["limit"].isChecked()


def test_what_a_format_would_change_is_said_before_the_render(ask):
    dialog = ask()
    dialog.format.setCurrentText("Opus (.opus, lossy)")
    assert not dialog.bit_depth.isEnabled()
    assert "converted to 48000 Hz" in dialog.problem.text()
    dialog.format.setCurrentText("WAV (.wav)")
    assert not dialog.problem.text()


def test_a_format_that_cannot_hold_the_file_is_refused_in_the_dialog(ask, tmp_path):
    save(tmp_path / "song.flac", noise(), 96000)
    dialog = ask()
    dialog.format.setCurrentText("MP3 (.mp3, lossy)")
    assert "cannot hold a sample rate of 96000 Hz" in dialog.problem.text()
    control(dialog, "Render…").click()
    assert dialog.isVisible()
    assert not list(tmp_path.glob("*.mp3"))
