import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog
from scipy.signal import sosfreqz

from spectilt.app.export.formats import ChannelCurve
from spectilt.app.speakers import Speaker
from spectilt.dsp.curve import Curve
from spectilt.ui.window.export_dialog import ExportDialog, ExportState
from support.window import control, dialog_of, wait_until, window

__all__ = ["window"]

SIDES = [
    ChannelCurve(Curve(0, bells=[(63, -6, 4)]), speaker=Speaker.LEFT),
    ChannelCurve(Curve(0, bells=[(80, 3, 2)]), speaker=Speaker.RIGHT),
]


def ready(dialog):
    wait_until(lambda: "Working" not in dialog.accuracy.text())
    return dialog


def opened_from_shape(window, monkeypatch, path, format_name, **settings):
    monkeypatch.setattr(window, "choose_target", lambda *_: path)
    window.preferences.remember("export", ExportState(format_name))
    window.shape_model.set(**settings)
    QTest.keyClick(window, "e", Qt.KeyboardModifier.ControlModifier)
    dialog = dialog_of(window)
    dialog.rate.show_choice(48000)
    return ready(dialog)


def opened_with_sides(window, format_name, choose_target):
    dialog = ExportDialog(
        window, SIDES, 48000, window.preferences, choose_target, window.notice_queue, ["Mic: UMIK"]
    )
    dialog.open()
    dialog.format.show_choice(format_name)
    return ready(dialog)


def saving_in(folder):
    return lambda _title, suggested, _kinds: folder / Path(suggested).name


def test_it_writes_the_filter_that_is_set(window, tmp_path, monkeypatch):
    path = tmp_path / "tilt.csv"
    dialog = opened_from_shape(window, monkeypatch, path, "sos", slope_db_per_octave=-2)
    dialog.rate.show_choice(96000)
    dialog.gain.setText("much")
    assert "not a number" in ready(dialog).problem.text()
    assert not control(dialog, "Export…").isEnabled()
    dialog.gain.setText("-12 dB")
    control(ready(dialog), "Export…").click()
    _, gain = sosfreqz(np.loadtxt(path, delimiter=","), [250, 4000], fs=96000)
    assert 20 * np.log10(abs(gain)) == pytest.approx([-8, -16], abs=0.05)


def test_it_warns_of_a_boost_and_can_add_headroom(window, tmp_path, monkeypatch):
    path, settings = tmp_path / "tilt.csv", {"slope_db_per_octave": -2, "low_hz": 125}
    dialog = opened_from_shape(window, monkeypatch, path, "sos", edges="shelf", **settings)
    assert "boosts by up to 6.1 dB" in dialog.boost.text()  # three octaves below the pivot
    control(dialog, "Add headroom").click()
    assert ready(dialog).boost.text() == "It boosts no frequency."
    control(dialog, "Export…").click()
    _, gain = sosfreqz(np.loadtxt(path, delimiter=","), 8192)
    assert -0.1 < 20 * np.log10(abs(gain).max()) <= 0
    assert window.notices.messages == [f"The filter is saved as {path}."]


def test_the_dialog_and_its_notice_give_the_same_boost(window, tmp_path, monkeypatch):
    path, settings = tmp_path / "tilt.txt", {"slope_db_per_octave": 0, "bells": [(500, 0.32, 1)]}
    dialog = opened_from_shape(window, monkeypatch, path, "parametric-eq", **settings)
    told = dialog.boost.text()
    control(dialog, "Export…").click()
    assert "up to 0.4 dB" in told
    assert window.notices.messages[-1].endswith(told)


def test_a_limit_on_the_filters_shows_its_error_before_saving(window, tmp_path, monkeypatch):
    path, bells = tmp_path / "tilt.txt", [(50 * 3**k, -2 - k, 4) for k in range(4)]
    settings = {"slope_db_per_octave": 0, "bells": bells}
    dialog = opened_from_shape(window, monkeypatch, path, "parametric-eq", **settings)
    assert dialog.accuracy.text().startswith("4 filters, within 0.0")
    dialog.max_filters.show_choice(3)
    error = re.fullmatch(r"3 filters, within (\S+) dB of the curve.", ready(dialog).accuracy.text())
    assert 1 < float(error[1]) <= 2
    control(dialog, "Export…").click()
    assert path.read_text(encoding="utf-8").count("Filter") == 3


def test_left_and_right_share_a_file_that_has_channels(window, tmp_path):
    dialog = opened_with_sides(window, "camilladsp", saving_in(tmp_path))
    control(dialog, "Export…").click()
    text = (tmp_path / "correction.yml").read_text(encoding="utf-8")
    assert [step["channels"] for step in yaml.safe_load(text)["pipeline"]] == [[0], [1]]
    assert "# Mic: UMIK\n" in text


def test_left_and_right_get_a_file_each_otherwise(window, tmp_path):
    dialog = opened_with_sides(window, "parametric-eq", saving_in(tmp_path))
    control(dialog, "Export…").click()
    assert "Fc 63 Hz" in (tmp_path / "correction-left.txt").read_text(encoding="utf-8")
    assert "Fc 80 Hz" in (tmp_path / "correction-right.txt").read_text(encoding="utf-8")


def test_a_correction_has_headroom_until_a_gain_is_typed(window, tmp_path):
    dialog = opened_with_sides(window, "parametric-eq", saving_in(tmp_path))
    assert (dialog.gain.text(), dialog.boost.text()) == ("−3.0 dB", "It boosts no frequency.")
    dialog.gain.selectAll()
    QTest.keyClicks(dialog.gain, "0")
    assert "up to 3.0 dB" in ready(dialog).boost.text()


def test_one_side_never_replaces_the_other(window, tmp_path):
    dialog = opened_with_sides(window, "sos", lambda *_: tmp_path / "same.csv")
    control(dialog, "Export…").click()
    assert "its own name" in dialog.problem.text()
    assert not (tmp_path / "same.csv").exists()


def test_it_opens_where_the_last_filter_went_and_not_among_the_songs(window, tmp_path):
    filters, opened_in = tmp_path / "filters", []
    filters.mkdir()

    def look_and_cancel():
        (file_dialog,) = (each for each in window.findChildren(QFileDialog) if each.isVisible())
        opened_in.append(Path(file_dialog.selectedFiles()[0]))
        file_dialog.reject()

    def export_after_a_song():
        window.file_dialogs.folder = tmp_path
        dialog = opened_with_sides(window, "camilladsp", window.choose_target)
        QTimer.singleShot(0, look_and_cancel)
        control(dialog, "Export…").click()
        dialog.reject()

    control(opened_with_sides(window, "camilladsp", saving_in(filters)), "Export…").click()
    export_after_a_song()
    # Until it is deleted, the file dialog watches the folder, and Windows puts off removing it.
    wait_until(lambda: not window.findChildren(QFileDialog))
    (filters / "correction.yml").unlink()
    filters.rmdir()
    export_after_a_song()
    assert opened_in == [filters / "correction.yml", Path.home() / "correction.yml"]


def test_a_plugin_preset_takes_all_the_settings_there_and_back(window, tmp_path, monkeypatch):
    path = tmp_path / "tilt.vstpreset"
    settings = {"apply_to": "side", "gain_db": -2.0, "lfo_depth_db_per_octave": 1.0}
    dialog = opened_from_shape(window, monkeypatch, path, "vstpreset", **settings)
    texts = [label.text() for label in dialog.findChildren(type(dialog.accuracy))]
    assert not any("cannot hold" in text or "left out" in text for text in texts)
    control(dialog, "Export…").click()
    exported = window.shape_model.values.preset_values()
    window.shape_model.set(apply_to="both", gain_db=0, slope_db_per_octave=1)
    window.open_file(path)
    assert window.shape_model.values.preset_values() == exported
