import json
import socket
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QMenu, QSlider

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.stored.presets import find_preset
from spectilt.dsp.native import loader
from spectilt.ui.kit.slider import ValueSlider
from spectilt.ui.kit.theme import theme
from spectilt.ui.window.main_window import WORKSPACES
from spectilt.ui.window.remote import OscChoice
from spectilt.ui.window.transport import FEEDBACK_WARNING
from support.osc import message
from support.window import (
    close_window,
    control,
    dialog_of,
    open_window,
    play,
    wait,
    wait_until,
    window,
)

__all__ = ["window"]

# Commands are in sentence case, but for these.
NAMES = {"System", "A", "B", "Spectilt"}


def heard(window):
    """A list that fills with the blocks that leave the engine."""
    blocks = []
    window.transport.ticked.connect(lambda status: blocks.append(status.output_block))
    return blocks


def answer_file_dialog(window, path):
    def answer():
        dialog = dialog_of(window)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    QTimer.singleShot(0, answer)


def test_it_opens_silent_on_pink_noise_and_works_without_a_device(window):
    values = window.shape_model.values
    assert (window.playing, values.source, values.alpha) == (False, "noise", -0.5)
    play(window)
    wait_until(lambda: abs(window.bar.meter.rms_dbfs.max() + 20) < 1.5)
    assert "silent clock" in window.bar.stream.text
    assert "no audio output device" in window.notices.messages[0]
    QTest.keyClick(window, Qt.Key.Key_Space)
    assert not window.engine.playing


def test_the_mute_key_silences_the_output(window):
    blocks = heard(window)
    play(window)
    wait_until(lambda: blocks and blocks[-1].any())
    QTest.keyClick(window, "m")
    assert window.bar.mute.isChecked()
    wait_until(lambda: blocks[-1].size and not blocks[-1].any())


def test_typing_a_value_does_not_set_off_the_letter_keys(window):
    field = window.shape.slope.slider.field
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, "-2 dB/octave")
    QTest.keyClick(field, Qt.Key.Key_Return)
    values = window.shape_model.values
    assert (values.slope_db_per_octave, values.bypass, window.shape_model.slot) == (-2, False, "A")
    assert not (window.playing or window.transport.waiting)


def test_a_click_elsewhere_takes_what_was_typed_and_gives_the_keys_back(window):
    field = window.shape.slope.slider.field
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, "4")
    QTest.mouseClick(window.shape.bypass, Qt.MouseButton.LeftButton)
    QTest.keyClick(window.focusWidget(), "m")
    values = window.shape_model.values
    assert (values.slope_db_per_octave, values.bypass, values.mute) == (4, True, True)


def test_the_window_is_up_and_says_so_while_the_kernels_compile(window, monkeypatch):
    wait_until(lambda: window.engine.ready and not window.notices.jobs, seconds=300)
    kernels, release = loader.load(), threading.Event()
    window.engine._preparation = None
    monkeypatch.setattr(loader, "needs_compiling", lambda: True)
    monkeypatch.setattr(loader, "load", lambda: release.wait(20) and kernels)
    window.bar.play.click()
    wait(0.05)
    (job,) = window.notices.jobs
    assert job.isVisible() and "Compiling" in job.task.name
    assert not window.playing
    assert (window.bar.stream.text, window.bar.health.text) == ("Plays when ready", "Space cancels")
    release.set()
    wait_until(lambda: window.playing)


def test_the_input_does_not_reach_the_engine_before_the_warning_even_by_osc(window, monkeypatch):
    sources, set_playback = [], window.engine.set_playback
    monkeypatch.setattr(
        window.engine,
        "set_playback",
        lambda each: (sources.append(each.source), set_playback(each)),
    )
    window.remote.use_osc(OscChoice(enabled=True, port=0))
    assert window.remote.osc.host == "127.0.0.1"
    play(window)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(
            message("/spectilt/source", "s", "input"), ("127.0.0.1", window.remote.osc.port)
        )
    wait_until(lambda: FEEDBACK_WARNING in window.notices.messages)
    window.play()
    assert not window.playing
    assert "input" not in sources
    control(window.notices, "Play the input").click()
    assert (window.playing, sources[-1]) == (True, "input")
    window.stop()
    window.play()
    assert window.playing


def test_changing_workspace_stops_the_sound_and_leaves_shape_as_it_was(window):
    window.shape_model.set(slope_db_per_octave=1.5)
    before = window.shape_model.values
    for name in reversed(WORKSPACES):
        play(window)
        window.tabs.buttons[name].click()
        assert (window.workspace_name, window.engine.playing) == (name, False)
    assert window.shape_model.values == before


@pytest.mark.parametrize("name", WORKSPACES)
def test_every_control_is_named_explained_reachable_and_fits(window, name):
    window.show_workspace(name)
    kinds = QAbstractButton, QSlider, QLineEdit, QComboBox
    controls = [each for kind in kinds for each in window.findChildren(kind)]
    for each in controls:
        if not each.objectName().startswith("qt_"):
            assert each.accessibleName() and each.toolTip(), each
            assert each.focusPolicy() & Qt.FocusPolicy.TabFocus or each.isCheckable(), each
    for words in window.findChildren(QLabel):
        assert words.textFormat() != Qt.TextFormat.AutoText, words.text()
    assert window.minimumSizeHint().width() <= 1024
    assert window.minimumSizeHint().height() <= 640
    page = window.workspace
    actions = window.actions() + page.findChildren(QAction)
    usable = {action for action in actions if action.isEnabled()} | {
        window.correction.switch_action
    }
    keys = [keys.toString() for action in usable for keys in action.shortcuts()]
    assert len(keys) == len(set(keys))
    for action in actions:
        assert not any(
            word.istitle() for word in action.iconText().split()[1:] if word not in NAMES
        )
    for slider in page.findChildren(ValueSlider):
        menu = QMenu()
        slider.menu_opening.emit(menu)
        assert "MIDI learn" in [action.text() for action in menu.actions()]


def test_help_lists_the_keys_of_the_window_and_of_the_workspace(window):
    dialog = window.menus.show_shortcuts()
    words = [each.text() for each in dialog.findChildren(QLabel)]
    for name, keys in ("Mute", "M"), ("Play or stop", "Space"), ("Export the filter", "Ctrl+E"):
        assert words[words.index(name) + 1] == keys
    assert dialog.height() <= 640


def test_a_learnt_knob_moves_its_slider_and_is_remembered(window):
    midi, slider = window.remote.midi, window.shape.slope.slider
    window.remote.learn("shape", slider.key)
    assert dialog_of(window).problem.text()  # no input is open yet
    dialog_of(window).reject()
    midi.learn("shape", slider.key)
    midi.receive([[0xB0, 21, knob] for knob in range(128)])
    assert slider.field.text() == "+6.02 dB/oct"
    window.close()
    again = open_window()
    assert again.shape.slope.slider.note.text() == "CC 21"
    close_window(again)


def test_an_osc_port_that_is_taken_is_explained_in_the_dialog(window):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        dialog = window.remote.configure()
        assert not dialog.osc_on.isChecked()
        dialog.osc_on.click()
        dialog.port.setValue(taken.getsockname()[1])
        control(dialog, "Apply").click()
    assert dialog.isVisible() and "Cannot listen" in dialog.problem.text()
    control(dialog, "Apply").click()
    assert window.remote.osc.host == "127.0.0.1"


def test_recording_keeps_what_was_played(window, tmp_path):
    play(window)
    answer_file_dialog(window, tmp_path / "take 1.5")
    window.bar.record.click()
    assert window.bar.record.isChecked()
    wait_until(lambda: window.engine.recorder.seconds > 0.5)
    window.stop()
    assert not window.bar.record.isChecked()
    wait_until(lambda: any("is saved" in message for message in window.notices.messages))
    assert soundfile.read(tmp_path / "take 1.5.wav")[0].std() == pytest.approx(0.0707, rel=0.3)


def test_a_recording_with_no_sound_is_not_called_saved(window, tmp_path):
    wait_until(lambda: window.engine.ready, seconds=300)
    window.transport.start_recording(tmp_path / "take.wav")
    take = window.engine.recorder.task
    window.transport.stop_recording()
    wait_until(take.done)
    wait(0.1)
    assert not (tmp_path / "take.wav").exists()
    assert not any("is saved" in message for message in window.notices.messages)


def test_a_suffix_that_is_added_never_replaces_a_file_unasked(window, tmp_path):
    (tmp_path / "take 1.5.wav").write_text("precious")
    answer_file_dialog(window, tmp_path / "take 1.5")
    with pytest.raises(SpectiltError, match="already exists"):
        window.choose_target("Record", "take.wav", {"WAV": ".wav"})


def test_everything_but_the_sound_comes_back(window, tmp_path):
    soundfile.write(tmp_path / "song.wav", np.zeros(48000), 48000)
    window.open_file(tmp_path / "song.wav")
    window.shape.presets.load(find_preset("Warm"))
    window.shape_model.set(slope_db_per_octave=9, edges="cut")
    window.shape.view.set(spectrum="band")
    window.appearance.switch_theme()
    window.resize(790, 610)
    play(window)
    window.use_devices(DeviceChoice(block_frames=512))
    play(window)
    size = window.size()
    window.close()
    theme.apply("dark")
    again = open_window(size=None)
    assert again.shape_model.values == window.shape_model.values
    assert again.shape.presets.button.shown == ("Warm", "changed")
    assert again.shape.view.both == window.shape.view.both
    assert (again.shape.view.values.wide, again.shape.plot.y_axis.high) == (True, 72)
    assert (again.device_choice.block_frames, theme.name) == (512, "light")
    assert (again.engine.player.path.name, again.height()) == ("song.wav", size.height())
    assert not (again.playing or again.transport.waiting or again.shape_model.can_undo)
    close_window(again)


@pytest.mark.parametrize("junk", [None, "\0é", {"wide": [], "x": 1}])
def test_settings_of_the_wrong_kind_do_not_keep_the_window_from_opening(window, config_dir, junk):
    window.close()
    document = json.loads((config_dir / "preferences.json").read_text())
    for name, section in document["sections"].items():
        document["sections"][name] = dict.fromkeys(section, junk)
    (config_dir / "preferences.json").write_text(json.dumps(document))
    again = open_window()
    assert "back at their defaults" in " ".join(again.notices.messages)
    assert not again.transport.feedback_accepted
    close_window(again)


def test_the_projector_fits_the_screen_and_gives_back_the_theme(window, monkeypatch):
    monkeypatch.setattr(window, "screen", lambda: SimpleNamespace(size=lambda: QSize(1024, 768)))
    QTest.keyClick(window, Qt.Key.Key_F11)
    assert (window.isFullScreen(), theme.name) == (True, "light")
    for name in WORKSPACES:
        window.show_workspace(name)
        wait(0.05)
        assert theme.scale > 1
        assert window.minimumSizeHint().boundedTo(QSize(1024, 768)) == window.minimumSizeHint()
    window.show_workspace("shape")
    QTest.keyClick(window, Qt.Key.Key_Escape)
    assert (window.isFullScreen(), theme.name, theme.scale) == (False, "dark", 1)
