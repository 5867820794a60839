"""System from morning to night: other outputs, their corrections, restarts and silence."""

import os
import signal
import time

import numpy as np
import pytest
import soundfile
from scipy import signal as scipy_signal

from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.live import standby
from spectilt.dsp.curve import Curve
from support.cli import spectilt
from support.desktop import HALF_VOLUME_DB, level_db, routing, tone_playing
from support.engine import audio_processes, engine_on
from support.servers import RATE_HZ
from support.signals import db

pytestmark = pytest.mark.audio

CHORD_HZ = np.array([200, 500, 1000, 2000, 4000])
NOTE_AMPLITUDE = 0.1
SLOPE, GAIN_DB = -2, -12
# Each cuts where the other does not, so that the wrong one, or none, makes some note too loud.
BELLS = {"headphones": (2000, -9, 1.4), "speaker": (500, -6, 2.0)}
VOLUMES_DB = {"headphones": HALF_VOLUME_DB, "speaker": 0}


def write_chord(path):
    seconds = np.arange(RATE_HZ)[:, None] / RATE_HZ
    chord = NOTE_AMPLITUDE * np.sin(2 * np.pi * CHORD_HZ * seconds).sum(axis=1)
    soundfile.write(path, np.tile(chord, 90), RATE_HZ, "FLOAT")
    return path


def expected_db(sink):
    hz, gain_db, q = BELLS[sink]
    root, s = 10 ** (gain_db / 40), 1j * np.tan(np.pi * CHORD_HZ / RATE_HZ)
    s /= np.tan(np.pi * hz / RATE_HZ)
    bell = (s * s + s * root / q + 1) / (s * s + s / (root * q) + 1)
    return db(bell) + SLOPE * np.log2(CHORD_HZ / 1000) + GAIN_DB + VOLUMES_DB[sink]


def errors_db(samples, sink):
    """Of each note, in windows of 50 ms."""
    hz, _, spectra = scipy_signal.stft(samples[:, 0], RATE_HZ, nperseg=2400, boundary=None)
    notes = spectra[np.searchsorted(hz, CHORD_HZ - 1)].T
    return db(2 * notes / NOTE_AMPLITUDE) - expected_db(sink)


def run_until(engine, condition, what):
    deadline = time.monotonic() + 30
    while not condition():
        assert engine.run(0.02).playing, engine.notices
        assert time.monotonic() < deadline, f"gave up waiting for {what}: {engine.notices}"


def wait_for_sound(engine, sink):
    def is_there():
        return engine.state.name == "PLAYING" and engine.correction.output.name == sink

    run_until(engine, lambda: is_there() and engine.run(0).output_block.any(), sink)


def assert_heard(engine, sink, recordings):
    wait_for_sound(engine, sink)
    engine.run(0.3)
    first = {name: len(each.samples) for name, each in recordings.items()}
    engine.run(0.6)
    for name, recording in recordings.items():
        heard = recording.samples[first[name] :]
        if name == sink:
            assert np.median(errors_db(heard, sink), axis=0) == pytest.approx(0, abs=0.1)
        else:
            assert not heard.any()


def test_each_output_has_its_own_correction_and_volume_through_a_day(sound_server, tmp_path):
    server, chord = sound_server, write_chord(tmp_path / "chord.wav")
    for sink, (hz, gain_db, q) in BELLS.items():
        profile = tmp_path / "ParametricEQ.txt"
        profile.write_text(f"Filter 1: ON PK Fc {hz} Hz Gain {gain_db} dB Q {q}\n", "utf-8")
        spectilt("devices", "--assign", sink, profile, env=server.env)
    server.pactl("set-sink-volume", "headphones", "50%")
    with engine_on(server, DeviceChoice(block_frames=1024)) as engine:
        engine.play(source="system", tilt=Curve(SLOPE), gain_db=GAIN_DB)
        with (
            server.record("speaker") as speaker,
            server.record("headphones") as headphones,
            server.playing(chord, "--latency-msec=200"),
        ):
            recordings = {"speaker": speaker, "headphones": headphones}
            assert_heard(engine, "speaker", recordings)
            for sink in "headphones", "speaker", "headphones":
                server.pactl("set-default-sink", sink)
                assert_heard(engine, sink, recordings)
                assert server.pactl("get-default-sink") == "spectilt_system"
                assert server.pactl("get-sink-volume", "@DEFAULT_SINK@") == server.pactl(
                    "get-sink-volume", sink
                )
        for sink, recording in recordings.items():
            assert errors_db(recording.samples, sink).max() < 1.5, "too loud on the way"

        server.stop(signal.SIGKILL)
        run_until(engine, lambda: any("by itself" in each for each in engine.notices), "a notice")
        server.start_again()
        server.pactl("set-sink-volume", "headphones", "50%")
        run_until(engine, lambda: engine.state.name == "PLAYING", "System")
        with server.playing(chord, "--latency-msec=200"), server.record("speaker") as speaker:
            with server.record("headphones") as headphones:
                assert_heard(engine, "headphones", {"speaker": speaker, "headphones": headphones})
            server.unplug("headphones")
            assert_heard(engine, "speaker", {"speaker": speaker})
        assert errors_db(speaker.samples, "speaker").max() < 1.5
        server.plug_in("headphones", "device.form_factor=headphone")
        run_until(engine, lambda: engine.correction.output.name == "headphones", "the headphones")
        engine.stop()
        engine.wait()
        assert routing(server)[0] == "headphones"

        engine.play(source="noise")  # which the server itself moves
        server.pactl("set-default-sink", "speaker")
        wait_for_sound(engine, "speaker")
        assert engine.correction.current.of_speaker(None).curve.bells[0][0] == BELLS["speaker"][0]


def test_it_lets_a_silent_output_sleep_and_outlasts_the_computers_sleep(
    sound_server, tmp_path, monkeypatch
):
    server = sound_server
    monkeypatch.setattr(standby, "SILENCE_SECONDS", 0.5)

    def speaker_is_running():
        rows = server.pactl("list", "short", "sinks").splitlines()
        return any("speaker" in row and "RUNNING" in row for row in rows)

    def assert_tone_passes():
        with server.record() as recording, tone_playing(server, tmp_path):
            wait_for_sound(engine, "speaker")
            engine.run(0.5)
            assert speaker_is_running()
        assert level_db(recording.samples) == pytest.approx(-6, abs=0.2)

    with engine_on(server, DeviceChoice()) as engine:
        engine.play(source="system", gain_db=-6)
        run_until(engine, lambda: not speaker_is_running(), "the output's sleep")
        engine.run(1.2)  # longer than a device may stand still
        assert not speaker_is_running()
        assert_tone_passes()

        # To its clients, a suspended computer's server stands still and then goes on.
        os.kill(server.process.pid, signal.SIGSTOP)
        try:
            run_until(engine, lambda: engine.state.name == "OPENING", "the loss")
        finally:
            os.kill(server.process.pid, signal.SIGCONT)
        run_until(engine, lambda: engine.state.name == "PLAYING", "System")
        assert_tone_passes()


def test_frequent_dropouts_bring_a_longer_buffer(pulse, tmp_path):
    with tone_playing(pulse, tmp_path), engine_on(pulse, DeviceChoice()) as engine:
        engine.play(source="system")
        assert engine.run(0.5).latency_seconds < 0.08
        player = min(audio_processes(os.getpid()), key=lambda each: os.getsid(each) == each)

        def starve():
            os.kill(player, signal.SIGSTOP)
            time.sleep(0.1)
            os.kill(player, signal.SIGCONT)
            engine.run(0.3)
            return any("longer delay" in each for each in engine.notices)

        run_until(engine, starve, "the notice")
        wait_for_sound(engine, "speaker")
        assert engine.run(0).latency_seconds > 0.13


def test_a_named_output_is_waited_for_and_never_swapped(sound_server, tmp_path):
    server = sound_server
    choice = DeviceChoice(output_name="Headphones")
    with engine_on(server, choice) as engine, server.record() as speaker:
        engine.play(source="system", gain_db=-6)
        server.unplug("headphones")
        run_until(engine, lambda: any("is not there" in n for n in engine.notices), "a notice")
        assert routing(server)[0] == "speaker"
        server.plug_in("headphones")
        run_until(engine, lambda: engine.state.name == "PLAYING", "System")
        with tone_playing(server, tmp_path), server.record("headphones") as headphones:
            wait_for_sound(engine, "headphones")
            engine.run(0.3)
        assert level_db(headphones.samples) == pytest.approx(-6, abs=0.2)
        server.pactl("set-default-sink", "microphone")
        engine.run(0.4)
        assert (routing(server)[0], engine.correction.output.name) == ("microphone", "headphones")
    assert routing(server)[0] == "microphone" and not speaker.samples.any()
