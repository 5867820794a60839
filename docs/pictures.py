"""Draws the manual's pictures from the real program: ``./run pictures [NAME ...]``."""

import os
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
from PySide6.QtCore import QPoint
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QDialog, QWidget

from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.playback.parameters import curve_of
from spectilt.dsp import design, paper_design
from spectilt.ui.kit.theme import theme
from spectilt.ui.plotting.axes import Axis, frequency_axis
from spectilt.ui.plotting.plot import Plot, save_picture
from spectilt.ui.plotting.series import Series
from support import music
from support.cli import spectilt
from support.guided import show_corrected_system
from support.plugin import in_pedalboard
from support.servers import Pulse
from support.system import POSITIONS
from support.window import (
    application,
    close_window,
    control,
    dialog_of,
    open_window,
    play,
    wait,
    wait_until,
    x_server,
)

IMAGES = Path(__file__).parent / "images"
SIZE, SMALL_SIZE = (1280, 760), (1024, 640)
RATE_HZ = 48000
# Made up, in the layout of AutoEq's ParametricEQ.txt.
PROFILE = """Preamp: -5.5 dB
Filter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.70
Filter 2: ON PK Fc 190 Hz Gain -2.8 dB Q 0.80
Filter 3: ON PK Fc 1900 Hz Gain 2.6 dB Q 1.50
Filter 4: ON PK Fc 3300 Hz Gain -2.2 dB Q 2.80
Filter 5: ON PK Fc 6100 Hz Gain 3.8 dB Q 2.20
Filter 6: ON HSC Fc 10000 Hz Gain -2.5 dB Q 0.70
"""


def shape(server):
    """A made-up song, mended with a slope, a shelf and two bells."""
    with pictured("shape") as window:
        window.open_file(write_song(server))
        window.shape_model.set(
            slope_db_per_octave=0.3,
            low_shelves=[(80, 4, 0.71)],
            bells=[(300, -3, 1.4), (3500, 3.5, 1)],
        )
        window.shape.parts.select_next(-1)
        play(window)
        wait(5)


def system(server):
    """Another program's music, tilted, with the tray's menu open."""
    with server.playing(write_song(server)), pictured("system") as window:
        window.shape_model.set(source="system")
        window.shape_model.set(slope_db_per_octave=-0.5)
        play(window)
        wait(5)
        menu = window.background.menu
        size = window.size() - menu.sizeHint()
        menu.popup(window.mapToGlobal(QPoint(size.width() - 24, size.height() - 70)))


def corrections(server):
    """A headphone profile under a slight tilt."""
    profile = server.folder / "My headphones ParametricEQ.txt"
    profile.write_text(PROFILE, encoding="utf-8")
    with pictured("corrections", SMALL_SIZE) as window:
        window.use_devices(DeviceChoice(output_name="Headphones", sample_rate_hz=RATE_HZ))
        window.open_file(write_song(server))
        window.shape_model.set(slope_db_per_octave=-0.3)
        window.open_file(profile)
        wait_until(lambda: any(each.isVisible() for each in window.findChildren(QDialog)))
        control(dialog_of(window), "Correct the output").click()
        assert window.engine.correction.current
        play(window)
        wait(5)


def devices(_server):
    with pictured("devices") as window:
        window.choose_devices()
        wait_until(dialog_of(window).lists["output_name"].isEnabled)


def export(_server):
    """A gentle tilt as a parametric equaliser, with headroom."""
    with pictured("export") as window:
        window.shape_model.set(slope_db_per_octave=-1.0, edges="shelf")
        window.export_filter(curve_of(window.shape_model.values))
        headroom = control(dialog_of(window), "Add headroom")
        wait_until(headroom.isEnabled)
        headroom.click()
        wait_until(dialog_of(window).boost.text)


def remote(_server):
    with pictured("remote") as window:
        window.remote.configure().osc_on.click()


def measure(_server):
    """A guided run on a simulated 2.1 system."""
    with pictured("measure") as window:
        show_corrected_system(window)


def learn(_server):
    with pictured("learn") as window:
        window.show_workspace("learn")
        window.workspace.go_to_step(3)
        window.workspace.go_to_stage(window.workspace.step.last_stage)


def plugin(server):
    """It has no editor, so: its response to a click every two seconds, while a host moves Slope."""
    spectilt("plugin", "install", "--folder", server.folder)
    effect = in_pedalboard(server.folder / "Spectilt.vst3")
    block_frames, period_frames = 480, 2 * RATE_HZ
    clicks = np.zeros(5 * period_frames, "f4")
    clicks[RATE_HZ::period_frames] = 0.01
    blocks = []
    for start in range(0, len(clicks), block_frames):
        effect.slope_db_oct = 0.5 * start / RATE_HZ - 2.5
        blocks.append(effect(clicks[start : start + block_frames], RATE_HZ, reset=False))
    responses = np.concatenate(blocks).reshape(-1, period_frames)[:, RATE_HZ:] / 0.01
    hz = np.unique(np.geomspace(10, 22000, 400).astype(int))  # a second has a bin at each hertz
    series = [
        Series(hz, 20 * np.log10(np.abs(np.fft.rfft(each)[hz])), n, label=f"At {2 * n + 1} s")
        for n, each in enumerate(responses)
    ]
    title = "Measured while a host moves Slope by 1 dB/oct every 2 s"
    save_plots("plugin", [(title, 12, series)], height=360)


def refinement(_server):
    hz, analog = np.geomspace(20, 20000, 400), paper_design(-0.5)
    ours = design(-10 * np.log10(2), 44100, edges="exact")

    def error(label, made, colour):
        gain = np.abs(made.response(hz) / made.response([1000]))
        return Series(hz, 20 * np.log10(gain) + 10 * np.log10(hz / 1000), colour, label=label)

    recipe = error("The paper's recipe, prewarped", analog.digitize(44100), 1)
    refined = error("Spectilt", ours, "accent")
    views = [
        ("Pink at 44.1 kHz, error from the ideal line", 3, [recipe, refined]),
        ("A hundred times closer", 0.03, [error("The paper's array, analog", analog, 2), refined]),
    ]
    save_plots("refinement", views, height=280)


def write_song(server):
    path = server.folder / "song.wav"
    soundfile.write(path, np.tile(3 * music.song(), 4), music.RATE_HZ)
    return path


@contextmanager
def pictured(name, size=SIZE):
    """A window on the default settings. At the end it is saved, or its dialog if one is open."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SPECTILT_CONFIG_DIR"] = folder
        window = open_window(size=size)
        try:
            window.move(0, 0)
            QCursor.setPos(window.screen().geometry().bottomRight())
            window.use_devices(DeviceChoice(sample_rate_hz=RATE_HZ))
            yield window
            wait(0.5)
            dialogs = [each for each in window.findChildren(QDialog) if each.isVisible()]
            area = (dialogs[0] if dialogs else window).geometry()
            # From the screen, so that an open menu is in it.
            if not window.screen().grabWindow(0, *area.getRect()).save(f"{IMAGES / name}.png"):
                sys.exit(f"cannot write to {IMAGES}")
        finally:
            close_window(window)


def save_plots(name, views, height):
    """One above the other. A view is a title, a range in dB and its series."""
    application()
    theme.apply("light", 1.0)
    page, plots = QWidget(), []
    for title, range_db, series in views:
        plot = Plot(title, frequency_axis(), Axis(-range_db, range_db, "dB"))
        plot.title = title
        plot.setParent(page)
        plot.setGeometry(0, height * len(plots), 900, height)
        plot.set_series(series)
        plots.append(plot)
    save_picture(IMAGES / f"{name}.png", plots)


def main(names):
    every = shape, system, corrections, devices, export, remote, measure, learn, plugin, refinement
    pictures = {draw.__name__: draw for draw in every}
    if unknown := set(names) - pictures.keys():
        sys.exit(f"no picture is named {min(unknown)}; choose from {', '.join(pictures)}")
    IMAGES.mkdir(exist_ok=True)
    with Pulse(speaker_positions=POSITIONS) as server, x_server() as display:
        os.environ.update(server.env | display | {"SPECTILT_CONFIG_DIR": str(server.folder)})
        for name in names or pictures:
            pictures[name](server)


if __name__ == "__main__":
    main(sys.argv[1:])
