import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
from pythonosc.udp_client import SimpleUDPClient
from scipy.signal import butter, correlate, sosfilt, welch

from spectilt.dsp import design
from support.cli import COMMAND, spectilt
from support.engine import audio_processes, is_audio_process, write_tone
from support.servers import Pulse, env_without_devices, wait_until
from support.signals import band_densities_db, level_dbfs, quick_slope_db_per_octave, speak

STEADY = ["--block-size", "4096"]


@contextmanager
def playing(server, *arguments):
    """Run ``spectilt play`` from its first sound until the block ends, then press Ctrl-C."""
    command = [*COMMAND, "play", *STEADY, *map(str, arguments)]
    with subprocess.Popen(command, env=server.env, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("Playing" in line for line in process.stderr)
            yield process
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 0, process.stderr.read()
        finally:
            process.kill()


@pytest.mark.audio
def test_speech_through_a_virtual_microphone_comes_out_with_the_slope(pulse, tmp_path):
    speech = speak(tmp_path / "speech.wav")
    arguments = "--source", "input", "--slope", "-4,5", "--edges", "exact"
    with pulse.record() as recording, playing(pulse, *arguments):
        time.sleep(1)  # the input sounds once its timing is measured
        pulse.play(speech)
        time.sleep(1)

    centres = 200 * 2 ** (np.arange(17) / 3)

    def energies_db(samples):
        """Of the whole recording at once, so that its delay does not matter."""
        power = np.abs(np.fft.rfft(samples, 48000 * 20)) ** 2
        edges = np.round(20 * np.outer(centres, [2 ** (-1 / 6), 2 ** (1 / 6)])).astype(int)
        return 10 * np.log10([power[low:high].sum() for low, high in edges])

    left, right = recording.sound.T
    gains_db = energies_db(left) - energies_db(soundfile.read(speech)[0])
    slope = np.polyfit(np.log2(centres), gains_db, 1)[0]
    assert slope == pytest.approx(-4.5, abs=0.05)
    assert np.array_equal(left, right)
    # And whole: a gap anywhere would put the rest out of step with the speech.
    subsonic = butter(8, 16, "high", fs=48000, output="sos")  # live, this slope gets one
    sos = np.vstack([design(-4.5, edges="exact").sos, subsonic])
    wanted = sosfilt(sos, soundfile.read(speech)[0])[24000:]
    delay = np.argmax(correlate(np.diff(left), np.diff(wanted), "valid"))
    assert np.abs(left[delay : delay + len(wanted)] - wanted).max() < 1e-4


@pytest.mark.audio
def test_noise_is_pink_at_its_level_and_fades_on_ctrl_c(pulse):
    with pulse.record() as recording, playing(pulse, "--level", "-26"):
        time.sleep(5)
    sound = recording.sound
    assert quick_slope_db_per_octave(sound, 48000) == pytest.approx(-3.01, abs=0.05)
    centres, levels = band_densities_db(sound, 48000, 100, 16000)
    unsloped = levels + 10 * np.log10(centres)
    assert np.abs(unsloped - unsloped.mean()).max() < 1.5  # the bass too, which the fit slights
    assert level_dbfs(sound[4800:-4800]) == pytest.approx(-26, abs=0.3)
    assert max(np.abs(sound[:48]).max(), np.abs(sound[-48:]).max()) < 0.001


@pytest.mark.audio
@pytest.mark.parametrize("rate_hz", [44100, 48000])
def test_the_servers_own_rate_is_used_so_white_noise_arrives_flat_to_the_top(rate_hz):
    with Pulse(rate_hz=rate_hz) as server:
        assert f"{rate_hz}  Speaker" in spectilt("devices", env=server.env).stdout
        with server.record() as recording, playing(server, "--slope", "white"):
            time.sleep(1.5)
        hz, density = welch(recording.sound, rate_hz, nperseg=256, axis=0)
    middle, top = (density[(hz > low) & (hz < low + 2000)].mean() for low in (4000, 17500))
    assert 10 * np.log10(top / middle) == pytest.approx(0, abs=0.5)


@pytest.fixture
def port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.audio
def test_another_source_by_osc_does_not_bring_a_gain_that_noise_ignored(pulse, port, tmp_path):
    song = write_tone(tmp_path / "tone.wav", 1)
    arguments = "--source", song, "--slope", 0, "--loop", "--osc-port", port
    with pulse.record() as recording, playing(pulse, *arguments) as process:
        sender = SimpleUDPClient("127.0.0.1", port)
        for name, value in ("source", "noise"), ("gain", 20.0), ("source", "file"):
            sender.send_message(f"/spectilt/{name}", value)
            time.sleep(0.4)
        time.sleep(0.8)
        process.send_signal(signal.SIGINT)
        assert "20 dB louder, so its gain is held back" in process.stderr.read()
        process.wait(20)
    assert np.abs(recording.sound[-24000:]).max() == pytest.approx(0.25, abs=0.005)
    assert np.abs(recording.sound).max() < 0.5


@pytest.mark.audio
@pytest.mark.parametrize("suffix", [".wav", ".flac"])
@pytest.mark.parametrize("room_bytes", [10, 250_001])
def test_a_full_disk_ends_a_recording_with_its_cause(pulse, tmp_path, suffix, room_bytes):
    """The limit on a file's size is set late, as the shared memory counts as a file too."""
    code = f"""
        import resource, sys
        from spectilt.app.live.recorder import OutputRecorder
        from spectilt.ui.cli.main import main

        def follow(*arguments, follow=OutputRecorder.follow):
            resource.setrlimit(resource.RLIMIT_FSIZE, ({room_bytes}, {room_bytes}))
            return follow(*arguments)

        OutputRecorder.follow = follow
        sys.exit(main(["play", *sys.argv[1:]]))
    """
    folder = tmp_path / "takes"
    folder.mkdir()
    take = folder / f"take{suffix}"
    with pulse.start_python(code, *STEADY, "--record", take, "--duration", "30") as process:
        last = process.communicate(timeout=120)[1].splitlines()[-1]
    assert process.returncode == 1
    assert last.startswith("spectilt: Recording stopped: File too large")
    if room_bytes == 10:
        assert "Nothing was saved" in last and list(folder.iterdir()) == []
    else:
        assert f"is in {take.name}" in last and list(folder.iterdir()) == [take]
        assert level_dbfs(soundfile.SoundFile(take).read(24000)[4800:]) == pytest.approx(-20, abs=1)


@pytest.mark.audio
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_ends_it_with_a_fade_and_a_whole_take(pulse, tmp_path, config_dir, name):
    take, (terminal, its_end) = tmp_path / "take.flac", os.openpty()
    command = [*COMMAND, "play", *STEADY, "--record", take]
    env = pulse.env | {"SPECTILT_CONFIG_DIR": str(config_dir)}
    with subprocess.Popen(command, env=env, stderr=its_end) as process:
        try:
            os.close(its_end)
            with os.fdopen(terminal) as lines:  # closed, as it is when a SIGHUP comes
                assert any("Playing" in line for line in lines)
            time.sleep(0.6)
            children = audio_processes(process.pid)
            process.send_signal(getattr(signal, name))
            assert process.wait(20) == 0
        finally:
            process.kill()
    sound = soundfile.read(take)[0]
    assert len(sound) > 24000 and sound.std() > 0.03 and not sound[-48:].any()
    assert children and not (config_dir / "errors.log").exists()
    wait_until(lambda: not any(map(is_audio_process, children)), "the end of the children")


@pytest.mark.audio
def test_osc_moves_the_slope(pulse, port):
    with pulse.record() as recording, playing(pulse, "--osc-port", port):
        SimpleUDPClient("127.0.0.1", port).send_message("/spectilt/slope", 3.0)
        time.sleep(2.5)
    slope = quick_slope_db_per_octave(recording.sound[-72000:], 48000)
    assert slope == pytest.approx(3, abs=0.15)


@pytest.mark.audio
def test_devices_are_listed_and_chosen_by_part_of_their_name(jack):
    assert "48000  system" in spectilt("devices", env=jack.env).stdout
    spectilt(
        "play", "--duration", "0.2", "--output-device", "SYS", "--host-api", "jack", env=jack.env
    )
    refusal = spectilt("play", "--output-device", "tuba", env=jack.env, status=1).stderr
    assert "“tuba” is not there" in refusal and refusal.count("\n") == 1


def test_with_no_device_play_fails_in_one_line(tmp_path):
    told = spectilt("play", env=env_without_devices(tmp_path), status=1).stderr
    assert told.splitlines()[-1].startswith("spectilt: There is no audio output device.")


@pytest.mark.parametrize(
    "call", [["--level", "-3"], ["--band", "2k", "1k"], ["--slope", "loud"], ["--gain", "3"]]
)
def test_a_wrong_call_exits_with_2(tmp_path, call):
    told = spectilt("play", *call, env=env_without_devices(tmp_path), status=2).stderr
    assert call[0] in told and told.count("\n") == 1


def test_a_recording_that_never_begins_leaves_the_old_file(tmp_path):
    take = tmp_path / "take.wav"
    take.write_bytes(b"an earlier take")
    spectilt("play", "--record", take, "--force", env=env_without_devices(tmp_path), status=1)
    assert take.read_bytes() == b"an earlier take"


@pytest.mark.audio
def test_a_high_pass_on_the_side_leaves_the_bass_of_noise_in_the_middle(pulse):
    arguments = "--high-pass", 1000, 48, "--apply-to", "side"
    with pulse.record() as recording, playing(pulse, *arguments):
        time.sleep(2)
    hz, density = welch(recording.sound @ [[1, 1], [1, -1]], 48000, nperseg=2048, axis=0)
    bass, treble = (density[(hz > low) & (hz < 3 * low)].sum(axis=0) for low in (100, 4000))
    assert 10 * np.log10(bass[1] / bass[0]) < -40
    assert 10 * np.log10(treble[1] / treble[0]) == pytest.approx(0, abs=1)


@pytest.mark.audio
def test_a_mono_file_says_that_it_has_no_side(pulse, tmp_path):
    soundfile.write(tmp_path / "mono.wav", np.zeros(9600), 48000)
    done = spectilt("play", "--source", tmp_path / "mono.wav", "--apply-to", "side", env=pulse.env)
    assert "needs two channels, but the file is mono" in done.stderr
