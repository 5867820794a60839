"""The System source, with another program playing a tone."""

import itertools
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import DeviceChoice
from support.cli import COMMAND, spectilt
from support.desktop import (
    HALF_VOLUME_DB,
    add_sink,
    configured_sink,
    heard_db,
    level_db,
    pw,
    routing,
    rows,
    tone_playing,
)
from support.engine import STEADY, audio_processes, children_of, engine_on, is_audio_process
from support.servers import Pulse, wait_until

pytestmark = pytest.mark.audio


def helpers():
    """The process that plays, and the one that keeps the virtual sink."""
    return sorted(audio_processes(os.getpid()), key=lambda each: os.getsid(each) == each)


def test_all_sound_passes_through_the_keys_work_and_stop_puts_it_back(sound_server, tmp_path):
    server = sound_server
    server.pactl("set-sink-volume", "headphones", "50%")  # a volume is cubed: -18 dB
    choice = DeviceChoice(output_name="Headphones", block_frames=1024)
    with tone_playing(server, tmp_path), engine_on(server, choice) as engine:
        before = routing(server)
        engine.play(source="system", gain_db=-6)
        assert heard_db(server, "headphones") == pytest.approx(-24.06, abs=0.1)
        assert heard_db(server, "speaker") < -150
        server.pactl("set-sink-volume", "@DEFAULT_SINK@", "+50%")
        assert heard_db(server, "headphones") == pytest.approx(-6, abs=0.1)
        server.pactl("set-sink-mute", "@DEFAULT_SINK@", "toggle")
        wait_until(lambda: "yes" in server.pactl("get-sink-mute", "headphones"), "the mute")
        engine.stop()
        engine.wait()
        assert routing(server) == before
        assert heard_db(server, "speaker") == pytest.approx(0, abs=0.1)


def test_the_level_never_passes_the_new_volume(sound_server, tmp_path):
    """As on a busy computer: Spectilt learns of each change late, with much sound on its way."""
    server = sound_server
    server.pactl("set-sink-volume", "speaker", "25%")
    with tone_playing(server, tmp_path), engine_on(server) as engine:
        engine.play(source="system")
        engine.run(0.5)
        keeper = helpers()[1]
        with server.record() as recording:
            for sink, volume in itertools.product(["@DEFAULT_SINK@", "speaker"], ["50%", "25%"]):
                os.kill(keeper, signal.SIGSTOP)
                try:
                    server.pactl("set-sink-volume", sink, volume)
                    time.sleep(0.15)
                finally:
                    os.kill(keeper, signal.SIGCONT)
                time.sleep(0.7)
        assert level_db(recording.samples) == pytest.approx(HALF_VOLUME_DB, abs=0.1)


def test_flat_volumes_are_refused_as_they_would_make_a_quiet_program_loud():
    server = Pulse()
    (server.folder / "daemon.conf").write_text("flat-volumes = yes\n", encoding="utf-8")
    server.env["PULSE_CONFIG"] = str(server.folder / "daemon.conf")
    with server, engine_on(server) as engine, pytest.raises(SpectiltError, match="flat-volumes"):
        engine.play(source="system")


@pytest.mark.parametrize("chosen", [None, '{ "name": "dock" }'], ids=["none", "unplugged"])
def test_afterwards_the_desktop_still_switches_to_what_is_plugged_in(pipewire, chosen):
    add_sink(pipewire, "built_in", "priority.session=1000")
    key = "default.configured.audio.sink"
    pw(pipewire, "metadata", "-d", 0, key)
    if chosen:
        pw(pipewire, "metadata", 0, key, chosen, "Spa:String:JSON")
    wait_until(lambda: routing(pipewire)[0] == "built_in", "the default")
    with engine_on(pipewire) as engine:
        engine.play(source="system")
    assert (configured_sink(pipewire), routing(pipewire)[0]) == (chosen, "built_in")
    new = "dock" if chosen else "usb"
    add_sink(pipewire, new, f"priority.session={500 if chosen else 2000}")
    wait_until(lambda: routing(pipewire)[0] == new, "the switch", seconds=5)


def test_it_puts_the_default_back_where_pipewire_has_stopped_announcing_it(pipewire, tmp_path):
    before = configured_sink(pipewire), routing(pipewire)[0]
    pipewire.stop_announcing_defaults()
    with engine_on(pipewire) as engine:
        engine.play(source="system", gain_db=-6)
        with tone_playing(pipewire, tmp_path):
            assert heard_db(pipewire) == pytest.approx(-6, abs=0.1)
    assert (configured_sink(pipewire), routing(pipewire)[0]) == before


def test_a_program_on_another_output_goes_back_there_and_nowhere_else(sound_server, tmp_path):
    server = sound_server
    with tone_playing(server, tmp_path, "--device=headphones"), server.record() as speaker:
        with engine_on(server, DeviceChoice(output_name="Headphones")) as engine:
            engine.play(source="system", gain_db=-6)
            assert heard_db(server, "headphones") == pytest.approx(-6, abs=0.1)
        assert heard_db(server, "headphones") == pytest.approx(0, abs=0.1)
    assert not speaker.samples.any()


def test_when_its_speakers_vanish_it_steps_aside_and_does_not_hear_itself(sound_server, tmp_path):
    server, peak = sound_server, 0.0
    choice = replace(STEADY, output_name="Speaker")
    with tone_playing(server, tmp_path), engine_on(server, choice) as engine:
        engine.play(source="system", gain_db=6)
        engine.run(0.4)
        server.unplug("speaker")
        end = time.monotonic() + 10
        while not (status := engine.poll()).notices:
            peak = np.abs(status.input_block).max(initial=peak)
            assert time.monotonic() < end
            time.sleep(0.002)
        assert "is not there" in status.notices[0] and peak < 0.26
        default, sinks, _ = routing(server)
        assert sorted(name for _, name in sinks) == ["headphones", "microphone"]
        assert heard_db(server, default) == pytest.approx(0, abs=0.1)


@contextmanager
def playing_system(server):
    """Yields the command, in a process group of its own as in a shell, and its children."""
    command = [*COMMAND, "play", "--source", "system"]
    options = {"env": server.env, "stderr": subprocess.PIPE, "process_group": 0}
    with subprocess.Popen(command, **options) as process:
        try:
            assert any(b"Playing" in line for line in process.stderr)
            children = audio_processes(process.pid)
            assert routing(server)[0] == "spectilt_system" and len(children) == 2
            yield process, children
            process.wait(20)
        finally:
            process.kill()
    wait_until(lambda: not any(map(is_audio_process, children)), "the children", seconds=5)


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_ctrl_c_and_kill_9_put_it_back(pipewire, tmp_path, how):
    with tone_playing(pipewire, tmp_path):
        before = routing(pipewire)
        with playing_system(pipewire) as (process, _):
            os.killpg(process.pid, getattr(signal, how))
        assert routing(pipewire) == before


def kill_with(process, children):
    process.send_signal(signal.SIGSTOP)
    for each in *children, process.pid:
        os.kill(each, signal.SIGKILL)


def test_when_every_python_is_killed_the_sound_comes_back_by_itself(sound_server, tmp_path):
    with tone_playing(sound_server, tmp_path):
        before = routing(sound_server)
        with playing_system(sound_server) as (process, children):
            kill_with(process, children)
        wait_until(lambda: routing(sound_server) == before, "the old routing", seconds=10)
        assert heard_db(sound_server) == pytest.approx(0, abs=0.1)


def test_a_leftover_sink_gives_the_music_back_to_where_it_came_from(sound_server, tmp_path):
    server = sound_server
    server.pactl("set-default-sink", "headphones")
    wait_until(lambda: routing(server)[0] == "headphones", "the default")
    with tone_playing(server, tmp_path), server.record() as speaker:
        before = routing(server)
        with playing_system(server) as (process, _):
            kill_with(process, children_of(process.pid))
        assert routing(server) != before
        with engine_on(server):
            pass
        assert heard_db(server, "headphones") == pytest.approx(0, abs=0.1)
        assert routing(server) == before
    assert not speaker.samples.any()


def test_when_the_sinks_process_dies_another_carries_on(sound_server, tmp_path):
    server = sound_server
    with tone_playing(server, tmp_path), engine_on(server) as engine:
        before = routing(server)
        engine.play(source="system", gain_db=-6)
        os.kill(helpers()[1], signal.SIGKILL)

        def keys_work():
            server.pactl("set-sink-volume", "@DEFAULT_SINK@", "50%")
            return "50%" in server.pactl("get-sink-volume", "speaker")

        wait_until(keys_work, "the volume keys", seconds=10)
        assert heard_db(server) == pytest.approx(HALF_VOLUME_DB - 6, abs=0.1)
        os.kill(helpers()[1], signal.SIGKILL)
        engine.stop()
        engine.wait()
        assert heard_db(server) == pytest.approx(HALF_VOLUME_DB, abs=0.1)
        assert routing(server) == before


def test_when_the_process_that_plays_dies_another_carries_on(pulse, tmp_path):
    with tone_playing(pulse, tmp_path), engine_on(pulse) as engine:
        engine.play(source="system", gain_db=-6)
        os.kill(helpers()[0], signal.SIGKILL)
        wait_until(lambda: engine.poll().playing and engine.state.name == "OPENING", "the loss")
        engine.wait()
        engine.run(1)
        assert heard_db(pulse) == pytest.approx(-6, abs=0.1)


def test_a_virtual_sink_made_by_hand_is_just_as_safe(pulse):
    pulse.pactl("set-default-sink", "headphones")
    pulse.env |= {"PULSE_SOURCE": "headphones.monitor", "PULSE_SINK": "speaker"}
    with engine_on(pulse, DeviceChoice("ALSA", "pulse", "pulse")) as engine:
        engine.play(source="input")
        pulse.unplug("speaker")
        assert engine.run(2).failed


def test_it_opens_anew_if_a_mixer_moves_its_output_onto_its_input(pulse):
    def move():
        stream = rows(pulse, "sink-inputs")[-1][0]
        command = ["pactl", "move-sink-input", stream, "spectilt_system"]
        return subprocess.run(command, env=pulse.env).returncode == 0

    with engine_on(pulse) as engine:
        engine.play(source="system")
        wait_until(move, "the move")  # a stream gets a new number at each underrun
        wait_until(lambda: engine.driver.stream_was_moved, "the end of the stream", seconds=2)
        engine.poll()
        engine.wait()
        speaker = next(index for index, name in rows(pulse, "sinks") if name == "speaker")
        assert rows(pulse, "sink-inputs")[-1][1] == speaker


def test_a_second_spectilt_is_refused_and_leaves_the_first_playing(pulse):
    with engine_on(pulse) as engine:
        engine.play(source="system")
        second = spectilt("play", "--source", "system", status=1, env=pulse.env)
        assert "Another Spectilt already plays" in second.stderr
        assert engine.run(0.3).playing and routing(pulse)[0] == "spectilt_system"
