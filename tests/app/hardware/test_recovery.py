"""Servers that die, freeze and restart under the engine."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware import child_process
from spectilt.app.hardware.devices import DeviceChoice
from support import current_pipewire
from support.cli import COMMAND
from support.engine import audio_processes, engine_on, is_audio_process
from support.servers import PipeWire, wait_until

pytestmark = pytest.mark.audio


def assert_it_recovers(server, capfd):
    with engine_on(server) as engine:
        engine.play()
        assert not engine.run(0.7).silent_clock
        (child,) = audio_processes(os.getpid())
        server.stop(signal.SIGKILL)
        status = engine.run(2)
        assert status.failed and status.notices[-1].startswith("The audio device has stopped")
        # With PipeWire's own plug-in, a thread in there spins and floods standard error.
        wait_until(lambda: not is_audio_process(child), "the end of the child", seconds=2)
        server.start()
        engine.play()
        assert engine.run(0.3).playing and not engine.poll().silent_clock

        engine.stop()
        engine.wait()
        server.stop()
        server.start()
        engine.play()
        wait_until(lambda: engine.poll().output_block.any(), "the noise")
        assert not engine.poll().silent_clock
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("sound_server", ["PulseAudio", "pipewire-alsa"], indirect=True)
def test_a_sound_server_may_restart_while_playing_or_stopped(sound_server, capfd):
    assert_it_recovers(sound_server, capfd)


def test_jack_may_restart_while_playing_or_stopped(jack, capfd):
    assert_it_recovers(jack, capfd)


def test_a_gap_is_counted_where_the_plug_in_reports_none():
    with PipeWire("pipewire") as server, engine_on(server, DeviceChoice()) as engine:
        engine.play()
        before = engine.run(0.5).dropouts
        (child,) = audio_processes(os.getpid())
        os.kill(child, signal.SIGSTOP)
        time.sleep(0.3)
        os.kill(child, signal.SIGCONT)
        assert engine.run(0.3).dropouts > before


def test_a_frozen_server_is_reported_instead_of_hanging(pulse, monkeypatch):
    with engine_on(pulse) as engine:
        engine.prepare().result()
        engine.driver.submit(int).result()
        pulse.process.send_signal(signal.SIGSTOP)
        with monkeypatch.context() as patch, pytest.raises(SpectiltError, match="does not answer"):
            patch.setattr(child_process, "_CALL_SECONDS", 0.3)
            engine.play()
        pulse.process.send_signal(signal.SIGCONT)
        engine.play()
        wait_until(lambda: engine.poll().output_block.any(), "the noise")


def test_rescanning_finds_jack_and_leaks_nothing(jack):
    def resources():
        engine.rescan()
        engine.wait()
        ids = [os.getpid(), *audio_processes(os.getpid())]
        return [len(list(Path(f"/proc/{each}/fd").iterdir())) for each in ids], [
            len(list(Path(f"/proc/{each}/task").iterdir())) for each in ids[1:]
        ]

    jack.stop()
    with engine_on(jack) as engine:
        engine.play()
        assert engine.poll().silent_clock
        jack.start()
        assert resources() == resources() == resources()
        engine.play()
        assert not engine.poll().silent_clock
    assert "portaudio" not in Path("/proc/self/maps").read_text(encoding="utf-8")


def test_under_pw_jack_the_latency_is_sane_and_play_ends(pipewire):
    pipewire.use_alsa("pcm.absent { type empty }\n")
    libraries = current_pipewire.jack_library_folder(), pipewire.env.get("LD_LIBRARY_PATH")
    pipewire.env["LD_LIBRARY_PATH"] = ":".join(map(str, filter(None, libraries)))
    with pipewire.record() as recording, engine_on(pipewire) as engine:
        engine.play()
        assert 0 < engine.run(0.3).latency_seconds < 0.2
    assert len(recording.sound) > 0.2 * 48000


def test_a_child_that_is_stuck_still_ends_with_its_parent(pulse):
    pulse.process.send_signal(signal.SIGSTOP)
    with subprocess.Popen([*COMMAND, "devices"], env=pulse.env) as parent:
        wait_until(lambda: audio_processes(parent.pid), "the child")
        (child,) = audio_processes(parent.pid)
        maps = Path(f"/proc/{child}/maps")
        wait_until(lambda: b"libpulse" in maps.read_bytes(), "its call to the server")
        parent.kill()
    wait_until(lambda: not is_audio_process(child), "the end of the child", seconds=5)
    pulse.process.send_signal(signal.SIGCONT)
