"""System with the window out of the way. It plays here through a made-up virtual cable."""

import configparser
import plistlib
import shlex
import subprocess
import sys
import threading
from contextlib import nullcontext, suppress
from unittest import mock

import numpy as np
import pytest
import soundfile
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QSystemTrayIcon

from spectilt.app.correction.correction import Correction
from spectilt.app.hardware import stream_config, streams
from spectilt.app.shape.equalisers import opening
from spectilt.app.stored.presets import find_preset
from spectilt.ui.window import login
from spectilt.ui.window.application import take_request
from spectilt.ui.window.single_instance import StartRequest
from support.cli import COMMAND, spectilt
from support.devices import FakeDevice, fake_devices
from support.disk import saved_section
from support.servers import env_without_devices
from support.window import close_window, dialog_of, open_window, wait, wait_until

SPEAKERS = FakeDevice("Speakers", "Core Audio")
CABLE = FakeDevice("BlackHole 2ch", "Core Audio", inputs=2)


class CloseButtonEvent(QCloseEvent):
    def spontaneous(self):
        return True


@pytest.fixture
def devices(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    for module in stream_config, streams:
        monkeypatch.setattr(module, "sys", mock.Mock(platform="darwin"))
    return fake_devices(monkeypatch, [SPEAKERS, CABLE])


@pytest.fixture
def hidden(devices):
    window = open_window(background=True)
    wait_for_system(window)
    yield window
    close_window(window)


def wait_for_system(window):
    wait_until(lambda: window.engine.state.name == "PLAYING", seconds=300)
    assert window.engine.source == "system"


def test_the_tray_has_system_the_presets_the_correction_and_quit(hidden):
    background, model, ticks = hidden.background, hidden.shape_model, []
    hidden.transport.ticked.connect(ticks.append)
    wait(0.3)
    assert not hidden.isVisible() and not ticks and background.system.isChecked()
    background.system.trigger()
    assert not hidden.playing and "off" in background.tray.toolTip()
    model.set(source="noise", mute=True)
    background.system.trigger()
    wait_for_system(hidden)
    assert not model.values.mute

    background.menu.aboutToShow.emit()
    menus = background.presets.findChildren(type(background.menu))
    next(a for menu in menus for a in menu.actions() if a.text() == "Warm").trigger()
    assert model.preset.name == "Warm" and model.values.source == "system"

    assert not background.correction.isEnabled()
    hidden.engine.correction.assign(Correction("R&B"))
    assert background.correction.text() == "Correction: R&&B" and background.correction.isChecked()
    background.correction.trigger()
    assert not hidden.engine.correction.current.enabled

    *_, show, quit_ = background.menu.actions()
    show.trigger()
    wait_until(lambda: ticks)
    background.keep_playing.setChecked(True)
    quit_.trigger()
    assert not hidden.playing and not hidden.isVisible()


def test_system_comes_back_after_a_visit_unless_it_was_switched_off(hidden):
    hidden.show()
    for name in "measure", "learn":
        hidden.show_workspace(name)
        assert not hidden.playing
    hidden.choose_devices()
    dialog_of(hidden).reject()
    assert not hidden.playing
    hidden.show_workspace("shape")
    wait_for_system(hidden)
    hidden.choose_devices()
    assert not hidden.playing
    dialog_of(hidden).reject()
    wait_for_system(hidden)
    hidden.show_workspace("learn")
    hidden.background.system.trigger()
    hidden.show_workspace("shape")
    assert not hidden.playing


@pytest.mark.parametrize("has_tray", [True, False])
def test_closing_leaves_system_playing_if_that_was_chosen(hidden, monkeypatch, has_tray):
    monkeypatch.setattr(QSystemTrayIcon, "isSystemTrayAvailable", lambda: has_tray)
    hidden.show()
    assert not hidden.background.keep_playing.isChecked()
    hidden.background.keep_playing.trigger()
    hidden.show_workspace("learn")
    hidden.closeEvent(CloseButtonEvent())
    wait_for_system(hidden)
    assert hidden.isHidden() if has_tray else hidden.isMinimized()
    hidden.background.show_window()
    assert hidden.isVisible() and not hidden.isMinimized()
    hidden.shape_model.set(source="noise")  # which must not go on unseen
    hidden.closeEvent(CloseButtonEvent())
    assert not hidden.playing and saved_section("background") == {"keep_playing": True}


@pytest.mark.linux
def test_the_start_at_login_is_off_until_chosen(hidden, tmp_path):
    path, switch = tmp_path / "autostart" / "spectilt.desktop", hidden.background.at_login
    assert not switch.isChecked() and not path.exists()
    switch.trigger()
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(path)
    command = shlex.split(parser["Desktop Entry"]["Exec"])
    assert command[-1] == "--background" and hidden.background.keep_playing.isChecked()
    assert subprocess.check_output([*command, "--version"], text=True).startswith("spectilt ")
    path.write_text(path.read_text("utf-8") + "Hidden=true\n", "utf-8")  # by the desktop's settings
    assert not login.starts_at_login()
    switch.trigger()
    assert not path.exists()


def registry_holding(values):
    """In the place of winreg, with Spectilt's value under each key."""

    def value_of(key):
        if key not in values:
            raise FileNotFoundError
        return values[key]

    registry = mock.Mock()
    registry.OpenKey = registry.CreateKey = lambda _, key: nullcontext(key.partition("Version")[2])
    registry.QueryValueEx = lambda key, _: (value_of(key), 0)
    registry.SetValueEx = lambda key, *rest: values.update({key: rest[-1]})
    registry.DeleteValue = lambda key, _: value_of(key) and values.pop(key)
    return registry


def test_the_start_at_login_on_macos_and_windows(monkeypatch, tmp_path):
    monkeypatch.setattr(login.Path, "home", lambda: tmp_path)
    monkeypatch.setattr(login, "sys", mock.Mock(platform="darwin", executable="/A & B/python"))
    login.set_start_at_login(True)
    (path,) = (tmp_path / "Library" / "LaunchAgents").iterdir()
    agent = plistlib.loads(path.read_bytes())
    assert agent["RunAtLoad"] and agent["Label"] == path.stem and login.starts_at_login()
    assert agent["ProgramArguments"] == ["/A & B/python", "-m", "spectilt.ui", "--background"]

    windowless = tmp_path / "my python" / "pythonw.exe"
    windowless.parent.mkdir()
    windowless.touch()
    login.sys.platform, login.sys.executable = "win32", str(windowless.with_name("python.exe"))
    monkeypatch.setitem(sys.modules, "winreg", registry_holding(values := {}))
    login.set_start_at_login(True)
    assert values == {r"\Run": f'"{windowless}" -m spectilt.ui --background'}
    for first_byte, is_on in (2, True), (3, False):  # as Task Manager switches it
        values[r"\Explorer\StartupApproved\Run"] = bytes([first_byte]) + bytes(11)
        assert login.starts_at_login() == is_on
    login.set_start_at_login(True)
    assert login.starts_at_login()
    login.set_start_at_login(False)
    assert not values and not login.starts_at_login()


def test_only_a_song_from_a_second_start_stops_system(hidden, tmp_path):
    (tmp_path / "broken.wav").write_bytes(b"no sound")
    soundfile.write(tmp_path / "song.wav", np.zeros(4800), 48000)
    for path in find_preset("warm").path, tmp_path / "broken.wav":
        take_request(hidden, StartRequest(str(path)))
        assert hidden.isVisible() and hidden.engine.state.name == "PLAYING"
    assert hidden.shape_model.preset.name == "Warm" and hidden.engine.source == "system"
    take_request(hidden, StartRequest(str(tmp_path / "song.wav")))
    assert hidden.shape_model.values.source == "file" and not hidden.playing


def test_a_second_starts_graphic_equaliser_is_fitted_off_the_windows_thread(
    hidden, tmp_path, monkeypatch
):
    def read(*arguments, real=opening.read_equaliser):
        threads.append(threading.current_thread())
        return real(*arguments)

    threads = []
    monkeypatch.setattr(opening, "read_equaliser", read)
    (path := tmp_path / "Cans.txt").write_text("GraphicEQ: 20 3; 1000 0; 20000 -3", "utf-8")
    take_request(hidden, StartRequest(preset_file=str(path)))
    wait_until(lambda: not hidden.notices.jobs, seconds=120)
    assert hidden.shape_model.preset.name == "Cans" and hidden.playing
    assert threads and threading.main_thread() not in threads


def owner(lock):
    with suppress(OSError):
        return lock.read_text("utf-8").partition("\n")[0]


@pytest.mark.linux
def test_a_second_start_hands_over_its_file_also_after_a_crash(tmp_path, tmp_path_factory):
    sockets = tmp_path_factory.mktemp("run")
    env = env_without_devices(tmp_path) | {"XDG_RUNTIME_DIR": str(sockets)}
    soundfile.write(tmp_path / "sóng.wav", np.zeros(4800), 48000)
    with subprocess.Popen(COMMAND, env=env) as crashed:
        try:
            wait_until(lambda: any(path.is_socket() for path in sockets.iterdir()), seconds=60)
        finally:
            crashed.kill()
    (lock,) = sockets.glob("*.lock")
    with subprocess.Popen(COMMAND, env=env) as first:
        try:
            wait_until(lambda: owner(lock) == str(first.pid), seconds=60)
            spectilt("sóng.wav", "--preset", "blue", env=env, cwd=tmp_path)
            assert "Quit it" in spectilt("--reset", env=env, status=1).stderr
        finally:
            first.terminate()
    assert saved_section("shape_workspace")["file"] == str(tmp_path / "sóng.wav")
    assert saved_section("shape")["slope_db_per_octave"] == pytest.approx(3.01, abs=0.01)
    assert first.returncode == 0 and not list(sockets.iterdir())
