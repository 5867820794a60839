"""The real program on a real X server, moved by xdotool and heard through PulseAudio."""

import json
import select
import signal
import subprocess
import time

import numpy as np
import pytest

from support.servers import RATE_HZ, Pulse, wait_until
from support.signals import quick_slope_db_per_octave
from support.window import x_server

pytestmark = pytest.mark.audio

# The command itself, which also answers each line of input with the value of that expression.
PROGRAM = """
    import json, sys
    from PySide6.QtCore import QPoint, QSocketNotifier
    from spectilt.ui.cli.main import main
    from spectilt.ui.window import application
    from support.engine import STEADY
    from support.window import plotted_db

    open_window = application.open_window

    def open_and_listen(*arguments, **options):
        global window
        window = open_window(*arguments, **options)
        window.use_devices(STEADY)
        questions = QSocketNotifier(0, QSocketNotifier.Type.Read, window)
        questions.activated.connect(lambda: print(json.dumps(eval(input()))))
        return window

    def on_slider(slope):
        track = window.shape.slope.slider.track
        return track.mapToGlobal(QPoint(round(track.x_of(slope)), 10)).toTuple()

    application.open_window = open_and_listen
    sys.exit(main([]))
"""


class Session:
    def __init__(self, server, process):
        self.server, self.process = server, process

    def ask(self, expression):
        print(expression, file=self.process.stdin, flush=True)
        assert select.select([self.process.stdout], [], [], 30)[0], "the window hangs"
        answer = self.process.stdout.readline()
        assert answer, self.process.stderr.read()
        return json.loads(answer)

    def xdotool(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.server.env, check=True, timeout=30)

    def wait_for(self, expression, seconds=30):
        wait_until(lambda: self.ask(expression), expression, seconds)

    def play(self):
        self.xdotool("key", "space")
        self.wait_for("window.engine.state.name == 'PLAYING'")

    def heard_slope(self, seconds):
        with self.server.record() as recording:
            wait_until(lambda: len(recording.samples) > seconds * RATE_HZ, "the recording")
        return quick_slope_db_per_octave(recording.sound, RATE_HZ)


@pytest.fixture
def session():
    with x_server() as display, Pulse() as server:
        server.env |= display
        with server.start_python(PROGRAM) as process:
            try:
                session = Session(server, process)
                session.wait_for("window.engine.ready", 300)
                session.xdotool("windowfocus", "--sync", session.ask("int(window.winId())"))
                session.wait_for("window.isActiveWindow()")
                yield session
            finally:
                process.kill()


def plotted_slope(session):
    low_db, high_db = session.ask("[plotted_db(window.shape.plot, hz) for hz in (50, 12800)]")
    return (high_db - low_db) / 8


def assert_it_ends_well(session, end, config_dir):
    """Ending while it plays fades the sound, exits cleanly and keeps the settings."""
    session.ask("window.shape_model.set(slope_db_per_octave=0)")
    with session.server.record() as recording:
        wait_until(lambda: len(recording.samples) > RATE_HZ / 2, "the noise")
        end()
        assert session.process.wait(20) == 0
    assert "Traceback" not in session.process.stderr.read()
    sound = recording.sound[:, 0]
    steady = np.std(sound[RATE_HZ // 5 : RATE_HZ // 3])
    assert np.abs(sound[-48:]).max() < steady / 10
    assert np.std(sound[-240:]) < steady / 4
    saved = json.loads((config_dir / "preferences.json").read_text())
    assert saved["sections"]["shape"]["slope_db_per_octave"] == 0


def test_dragging_changes_the_noise_and_the_curve_alike_and_closing_fades(session, config_dir):
    with session.server.record() as before_play:
        pass
    assert not before_play.samples.any()
    session.play()
    assert session.heard_slope(4) == pytest.approx(-3.01, abs=0.05)
    assert plotted_slope(session) == pytest.approx(-3.01, abs=0.05)

    (start, y), (end, _) = session.ask("on_slider(-3.01), on_slider(2.0)")
    moves = [word for x in np.linspace(start, end, 12) for word in ("mousemove", round(x), y)]
    session.xdotool(*moves[:3], "mousedown", 1, *moves[3:], "mouseup", 1)
    session.wait_for("abs(window.shape_model.values.slope_db_per_octave - 2) < 0.02")
    time.sleep(0.5)  # the glide, and the server's buffer
    dragged_to = session.ask("window.shape_model.values.slope_db_per_octave")  # a whole pixel
    assert session.heard_slope(4) == pytest.approx(dragged_to, abs=0.05)
    assert plotted_slope(session) == pytest.approx(dragged_to, abs=0.05)

    session.xdotool("key", "ctrl+z")
    session.wait_for("not window.shape_model.can_undo")
    assert plotted_slope(session) == pytest.approx(-3.01, abs=0.05)

    assert_it_ends_well(session, lambda: session.xdotool("key", "ctrl+q"), config_dir)


def test_play_works_again_after_the_server_died_and_ctrl_c_fades(session, config_dir):
    session.play()
    session.server.stop(signal.SIGKILL)
    session.wait_for("not window.playing")
    assert any("has stopped" in each for each in session.ask("window.notices.messages"))
    session.server.start()
    session.play()
    assert session.ask("window.notices.messages") == []
    assert session.heard_slope(0.7) == pytest.approx(-3.01, abs=0.15)

    assert_it_ends_well(session, lambda: session.process.send_signal(signal.SIGINT), config_dir)
