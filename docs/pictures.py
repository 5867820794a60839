"""Draws the manual's pictures from the real program: ``./run pictures``."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QWidget

from support import system
from support.servers import Pulse
from support.window import close_window, open_window, play, wait, x_server

IMAGES = Path(__file__).parent / "images"
SIZE = 1280, 760


def shape(window):
    """A made-up song, mended with a slope, a shelf and two bells."""
    import soundfile

    from support.music import RATE_HZ, song

    path = Path(os.environ["SPECTILT_CONFIG_DIR"]) / "song.wav"
    soundfile.write(path, np.tile(3 * song(), 4), RATE_HZ)
    window.open_file(path)
    window.shape_model.set(
        slope_db_per_octave=0.3, low_shelves=[(80, 4, 0.71)], bells=[(300, -3, 1.4), (3500, 3.5, 1)]
    )
    window.shape.parts.select_next(-1)
    play(window)
    wait(5)


def measure(window):
    """A guided run on a simulated 2.1 system."""
    from support.guided import show_corrected_system

    show_corrected_system(window)


def learn(window):
    window.show_workspace("learn")
    window.workspace.go_to_step(3)
    window.workspace.go_to_stage(window.workspace.step.last_stage)
    wait(0.5)


def refinement():
    from spectilt.dsp import design, paper_design
    from spectilt.ui.kit.theme import theme
    from spectilt.ui.plotting.axes import Axis, frequency_axis
    from spectilt.ui.plotting.plot import Plot, save_picture
    from spectilt.ui.plotting.series import Series

    hz, analog = np.geomspace(20, 20000, 400), paper_design(-0.5)
    ours = design(-10 * np.log10(2), 44100, edges="exact")

    def error(label, made, colour):
        gain = np.abs(made.response(hz) / made.response([1000]))
        return Series(hz, 20 * np.log10(gain) + 10 * np.log10(hz / 1000), colour, label=label)

    theme.apply("light", 1.0)
    recipe = error("The paper's recipe, prewarped", analog.digitize(44100), 1)
    refined = error("Spectilt", ours, "accent")
    views = [
        ("Pink at 44.1 kHz, error from the ideal line", 3, [recipe, refined]),
        ("A hundred times closer", 0.03, [error("The paper's array, analog", analog, 2), refined]),
    ]
    page, plots = QWidget(), []
    for title, range_db, series in views:
        plots.append(Plot(title, frequency_axis(), Axis(-range_db, range_db, "dB")))
        plots[-1].title = title
        plots[-1].setParent(page)
        plots[-1].setGeometry(0, 280 * (len(plots) - 1), 900, 280)
        plots[-1].set_series(series)
    save_picture(IMAGES / "refinement.png", plots)


def main():
    from spectilt.app.hardware.devices import DeviceChoice

    IMAGES.mkdir(exist_ok=True)
    with (
        Pulse(speaker_positions=system.POSITIONS) as server,
        x_server() as display,
        tempfile.TemporaryDirectory() as folder,
    ):
        os.environ.update(server.env | display | {"SPECTILT_CONFIG_DIR": folder})
        window = open_window(size=SIZE)
        window.use_devices(DeviceChoice(sample_rate_hz=48000))
        for arrange in (shape, measure, learn):
            arrange(window)
            if not window.grab().save(str(IMAGES / f"{arrange.__name__}.png")):
                sys.exit(f"cannot write to {IMAGES}")
        refinement()
        close_window(window)


if __name__ == "__main__":
    main()
