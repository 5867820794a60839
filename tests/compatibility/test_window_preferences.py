"""What the window saved must come back in every later release. Never change the samples.

The window wrote each after a visit to each workspace; its paths were then made relative. The later
one also has the keys that versions 1.1 and 1.2 added, which needed no new version of the format.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from spectilt.ui.kit.theme import theme
from spectilt.ui.window.main_window import WORKSPACES
from support.window import close_window, dialog_of, hide_devices, open_window

SAMPLES = ["preferences-1-window.json", "preferences-1-window-later.json"]


def leaves(data, place=()):
    if not isinstance(data, dict):
        return {place: data}
    return {k: v for key, each in data.items() for k, v in leaves(each, (*place, key)).items()}


@pytest.mark.parametrize("file_name", SAMPLES)
def test_version_1_opens_whole_in_the_window(file_name, config_dir, tmp_path, monkeypatch):
    sample = Path(__file__).with_name(file_name)
    hide_devices(monkeypatch)
    monkeypatch.chdir(tmp_path)
    soundfile.write("song.wav", np.zeros((4800, 2)), 48000)
    Path("microphone.txt").write_text("20 -1\n1000 0\n20000 2\n")
    shutil.copy(sample.with_name("lesson-1.toml"), "lesson.toml")
    config_dir.mkdir()
    shutil.copy(sample, config_dir / "preferences.json")
    saved = json.loads(sample.read_bytes())["sections"]

    window = open_window(size=None)
    try:
        assert (window.workspace_name, theme.name, window.height()) == ("learn", "light", 700)
        notices = list(window.notices.messages)
        for name in WORKSPACES:
            window.show_workspace(name)
            if name == "measure":
                window.workspace.poll()  # which tells of what it could not restore
            notices += window.notices.messages
        assert notices == []
        assert not (window.playing or window.transport.waiting)
        window.export_filter(window.shape.playback().tilt)
        assert dialog_of(window).format.choice == saved.pop("export")["format"]
        # Emptied, so that what is compared comes from the window and not from the file.
        for name in saved:
            window.preferences.set_section(name, {})
    finally:
        close_window(window)

    again = leaves(json.loads((config_dir / "preferences.json").read_bytes())["sections"])
    del saved["window"]["geometry"]  # Qt's own bytes, which depend on the screen
    for place, value in leaves(saved).items():
        is_path = place[-1] in ("file", "lesson", "calibration_file")
        assert Path(again[place]).samefile(value) if is_path else again[place] == value, place
