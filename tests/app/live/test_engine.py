"""The engine on real audio servers, judged by what the server recorded."""

import ctypes
import signal
import subprocess
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.dsp.curve import Curve
from support.engine import engine_on, write_tone
from support.servers import Jack, env_without_devices, wait_until
from support.signals import above, db, level_dbfs

pytestmark = pytest.mark.audio


def assert_unbroken(sound, at_least_seconds):
    """A gap or a step in a low tone would show above 2 kHz."""
    assert len(sound) > at_least_seconds * 48000
    padded = np.pad(sound, ((100, 100), (0, 0)))
    assert db(above(padded, 2000, 48000)).max() < -75


def test_no_gap_while_the_main_thread_holds_the_gil(pulse, tmp_path):
    ticks = []

    def tick():
        for _ in range(20):
            ticks.append(time.monotonic())
            time.sleep(0.01)

    with pulse.record() as recording, engine_on(pulse) as engine:
        engine.player.open(write_tone(tmp_path / "tone.wav", 1))
        engine.play(source="file", tilt=Curve(-1))
        engine.run(1)
        threading.Thread(target=tick).start()
        ctypes.PyDLL(None).usleep(2_000_000)  # PyDLL keeps the GIL for the call
        dropouts = engine.run(0.5).dropouts
    assert max(np.diff(ticks)) >= 2 and dropouts == 0
    assert_unbroken(recording.sound, 3.3)


def test_a_jump_of_steep_noise_makes_no_burst(pulse):
    with pulse.record() as recording, engine_on(pulse) as engine:
        engine.play(noise=Curve(-18, edges="exact"), level_dbfs=-40)
        for edges in "cut", "exact", "cut":
            engine.run(1)
            engine.set_playback(PlaybackParameters(noise=Curve(-18, edges=edges), level_dbfs=-40))
        engine.run(1)
    assert level_dbfs(recording.sound) == pytest.approx(-40, abs=2.5)
    assert db(recording.sound).max() < -40 + 12  # the peaks of Gaussian noise


def test_a_hammered_triple_buffer_never_gives_the_other_process_a_torn_set(pulse):
    # Each set sends opposite gains to the two outputs, and is written one field at a time.
    with pulse.record() as recording, engine_on(pulse) as engine:
        engine.play(independent_channels=False, routing=(1, -1))
        engine.run(0.7)
        buffer, random, count = engine._callback.triple_buffer, np.random.default_rng(0), 0
        for _ in range(3):
            engine._callback.publish()
        end = time.monotonic() + 1.5
        while time.monotonic() < end:
            draft, gain = buffer._triple_buffer.slots[buffer._back], random.uniform(0.1, 1)
            draft.routing[0] = gain
            draft.routing[1] = -gain
            buffer.publish(draft.copy())
            count += 1
    left, right = recording.sound.T
    assert count > 1000 and np.array_equal(left, -right)
    assert left[48000:-12000].std() < 0.8 * left[9600:24000].std()  # the sets did arrive


def test_a_file_is_resampled_loops_without_a_seam_and_seeks(pipewire, tmp_path):
    with pipewire.record() as recording, engine_on(pipewire) as engine:
        player = engine.player
        player.open(write_tone(tmp_path / "tone.wav", 0.5, 22050))
        engine.play(source="file")
        engine.run(1.6)
        player.seek(0.2)
        told = player.position_seconds, player.duration_seconds, player.overview.max()
        engine.run(0.6)
    assert told == pytest.approx([0.2, 0.5, 0.25], abs=0.09)
    assert_unbroken(recording.sound, 2)
    second = recording.sound[9600:57600]
    assert np.argmax(np.abs(np.fft.rfft(second[:, 0]))) == 100
    assert np.array_equal(second[:, 0], second[:, 1])


def test_auto_gain_gives_a_file_one_gain_from_its_first_note(pipewire, tmp_path):
    seconds = np.arange(44100) / 44100
    notes = [0.1 * np.sin(2 * np.pi * hz * seconds) for hz in (4000, 250)]
    soundfile.write(tmp_path / "song.wav", np.concatenate(notes), 44100)
    with engine_on(pipewire) as engine:
        engine.prepare().result()
        engine.player.open(tmp_path / "song.wav")
        engine.play(source="file", tilt=Curve(-3, edges="exact"), auto_gain=True)
        wait_until(lambda: engine.poll().output_block.any(), "the first note")
        gains_db = [engine.run(0.2).auto_gain_db for _ in range(8)]
        engine.player.open(tmp_path / "song.wav")
        gains_db += [engine.run(0.2).auto_gain_db for _ in range(4)]
    assert np.ptp(gains_db) < 1e-6 and -3 < gains_db[0] < -0.5


def test_without_loop_a_file_plays_once_and_rewinds(pipewire, tmp_path):
    with pipewire.record() as recording, engine_on(pipewire) as engine:
        engine.player.open(write_tone(tmp_path / "tone.wav", 1))
        engine.player.loop = False
        engine.play(source="file")
        assert (engine.run(20).playing, engine.player.position_seconds) == (False, 0)
    assert len(recording.sound) == pytest.approx(48000, abs=10)


@pytest.mark.parametrize("suffix", [".wav", ".flac"])
def test_the_recorder_writes_what_the_speaker_gets(pulse, tmp_path, suffix):
    with pulse.record() as recording, engine_on(pulse) as engine:
        engine.start_recording(tmp_path / f"take{suffix}")
        engine.play()
        engine.run(1.3)
    take, heard = soundfile.read(tmp_path / f"take{suffix}")[0], recording.sound
    take = take[np.argmax(np.abs(take[:, 0]) > 0.01) - np.argmax(np.abs(heard[:, 0]) > 0.01) :]
    assert len(heard) > 48000
    assert np.abs(take[: len(heard)] - heard).max() < 2**-22


def test_a_take_goes_on_when_another_source_needs_another_stream(pipewire, tmp_path):
    with engine_on(pipewire, DeviceChoice()) as engine:
        engine.start_recording(tmp_path / "take.wav")
        for source in "noise", "input", "noise":
            engine.set_playback(PlaybackParameters(source=source))
            engine.start()
            engine.wait()
            engine.run(0.4)
    take = soundfile.read(tmp_path / "take.wav")[0][:, 0]
    loud = take[: len(take) // 2400 * 2400].reshape(-1, 2400).std(axis=1) > 0.02
    assert np.count_nonzero(np.diff(loud, prepend=False, append=False)) == 4


MISHAP = """
    import os, resource, signal, sys, time
    from pathlib import Path
    from support.engine import TestEngine

    engine = TestEngine()
    take = engine.start_recording(Path(sys.argv[1]))
    engine.play()
    if sys.argv[2] == "full":
        resource.setrlimit(resource.RLIMIT_FSIZE, (250_001, 250_001))
    while engine.run(0.1) and engine.recorder:
        if engine.recorder.seconds > (1 if sys.argv[2] == "kill" else 9):
            os.kill(os.getpid(), signal.SIGKILL)
    print(engine.playing, take.error)
"""


@pytest.mark.parametrize("suffix", [".wav", ".flac"])
@pytest.mark.parametrize("mishap", ["kill", "full"])
def test_a_crash_or_a_full_disk_leaves_the_take_playable(pulse, tmp_path, suffix, mishap):
    path = tmp_path / f"take{suffix}"
    with pulse.start_python(MISHAP, path, mishap) as process:
        told, errors = process.communicate(timeout=120)
    assert process.returncode == (-signal.SIGKILL if mishap == "kill" else 0), errors
    assert mishap == "kill" or told.startswith("True Recording stopped")
    decode = ["ffmpeg", "-v", "quiet", "-i", path, "-f", "f32le", "-"]
    samples = np.frombuffer(subprocess.run(decode, capture_output=True).stdout, "<f4")
    assert len(samples) > 2 * 0.6 * 48000
    assert db(samples[9600:].std() * 2**0.5) == pytest.approx(-20, abs=1)


def test_a_refused_rate_falls_back_and_only_the_channels_in_use_are_opened():
    with Jack(outputs=32) as jack, engine_on(jack, DeviceChoice(sample_rate_hz=44100)) as engine:
        engine.play()
        engine.run(0.1)
        ports = subprocess.check_output(["jack_lsp"], env=jack.env, text=True)
        assert engine.sample_rate_hz == 48000 and "refuses 44100 Hz" in engine.notices[0]
        assert ports.count("PortAudio:") == 2

        engine.play(source="input")  # on JACK, in one stream with the output
        wait_until(lambda: engine.run(0.1) and "exact zeros" in engine.notices[-1], "the notice")


@pytest.mark.parametrize("portaudio", ["present", "missing"])
def test_with_no_device_it_runs_on_a_silent_clock_and_says_so(tmp_path, monkeypatch, portaudio):
    if portaudio == "missing":
        (tmp_path / "sounddevice.py").write_text("raise OSError('no PortAudio')", encoding="utf-8")
        monkeypatch.syspath_prepend(tmp_path)
    with engine_on(SimpleNamespace(env=env_without_devices(tmp_path))) as engine:
        engine.play()
        wait_until(lambda: engine.run(0.05).output_block.any(), "the noise")
        assert engine.poll().silent_clock
    cause = "There is no audio output" if portaudio == "present" else "PortAudio is missing"
    assert engine.notices[0].startswith(cause) and "plays in silence" in engine.notices[0]
