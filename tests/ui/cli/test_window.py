import configparser
import os
import shlex
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
import soundfile

from spectilt.app.stored.presets import find_preset
from support.cli import spectilt
from support.window import close_window, hide_devices, open_window, x_server

DISPLAY_NAMES = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"


def headless(**more):
    return {key: value for key, value in os.environ.items() if key not in DISPLAY_NAMES} | more


def failure(*arguments, status=1, **options):
    (line,) = spectilt(*arguments, status=status, **options).stderr.splitlines()
    return line


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_load_nothing_heavy(option):
    done = spectilt(option, env=headless(PYTHONPROFILEIMPORTTIME="1"))
    assert "argparse" in done.stderr
    assert not any(name in done.stderr for name in ("numpy", "PySide6", "sounddevice"))
    assert {"--help": "--preset", "--version": version("spectilt")}[option] in done.stdout


def test_the_window_opens_without_scipy_or_numba():
    code = """if True:
        import sys
        from support.window import open_window
        window = open_window()
        assert not window.grab().isNull() and window.shape.plot.series
        window.close()
        print(*{"scipy", "numba", "pyqtgraph"} & set(sys.modules))
    """
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "pyqtgraph\n"
    )


@pytest.mark.linux
def test_no_display_is_one_line():
    assert "There is no display" in failure(env=headless())


@pytest.mark.linux
def test_a_display_that_does_not_answer_is_one_line_and_no_abort(tmp_path):
    assert "Cannot open a window" in failure(env=headless(DISPLAY="nonsense"))


@pytest.mark.linux
@pytest.mark.parametrize(
    ("library", "package"), [("libxcb-cursor.so.0", "libxcb-cursor0"), ("libEGL.so.1", "libegl1")]
)
def test_a_system_library_that_does_not_load_is_named_with_its_package(tmp_path, library, package):
    (tmp_path / library).touch()  # found before the real one
    with x_server() as display:
        line = failure(env=headless(LD_LIBRARY_PATH=str(tmp_path), **display))
    assert library in line
    assert line.endswith(f"apt install {package}")


@pytest.mark.linux
def test_the_window_never_runs_unseen_on_a_platform_that_qt_fell_back_on(tmp_path):
    """ARM's Qt has this order of platforms built in; here the command line gives it."""
    (tmp_path / "libxcb-cursor.so.0").touch()
    code = """if True:
        from PySide6 import QtWidgets
        class FallingBack(QtWidgets.QApplication):
            def __init__(self, words):
                super().__init__([*words, "-platform", "xcb;offscreen"])
        QtWidgets.QApplication = FallingBack
        from spectilt.ui.cli.main import main
        raise SystemExit(main([]))
    """
    with x_server() as display:
        env = headless(LD_LIBRARY_PATH=str(tmp_path), DISPLAY=display["DISPLAY"])
        done = subprocess.run(
            [sys.executable, "-c", code], env=env, capture_output=True, timeout=60
        )
    assert done.returncode == 1 and b"sudo apt install lib" in done.stderr


def test_a_mistyped_command_or_preset_is_refused_before_the_window_opens():
    assert "no command or file named proces" in failure("proces", status=2)
    assert "no preset" in failure("--preset", "purple")


def test_a_file_a_preset_and_reset(tmp_path, monkeypatch):
    hide_devices(monkeypatch)
    soundfile.write(tmp_path / "song.wav", np.zeros(4800), 48000)
    window = open_window(tmp_path / "song.wav", find_preset("blue"))
    values = window.shape_model.values
    assert (values.source, values.alpha, window.playing) == ("file", 0.5, False)
    close_window(window)
    window = open_window(reset=True)
    assert (window.shape_model.values.source, window.engine.player.path) == ("noise", None)
    close_window(window)


@pytest.mark.linux
def test_the_desktop_entry_starts_this_installation(tmp_path):
    path = spectilt("--add-to-menu", env=headless(XDG_DATA_HOME=str(tmp_path))).stdout.strip()
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(path)
    entry = parser["Desktop Entry"]
    command = shlex.split(entry["Exec"].replace("%f", "--version"))
    assert subprocess.check_output(command, text=True).startswith("spectilt ")
    assert list(tmp_path.glob(f"icons/hicolor/scalable/apps/{entry['Icon']}.svg"))
