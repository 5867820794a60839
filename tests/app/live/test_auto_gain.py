import re
import subprocess

import numpy as np
import pyloudnorm
import pytest
import soundfile
from scipy import signal

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.process import process_file
from spectilt.dsp.analysis.loudness import LoudnessSpectrum
from spectilt.dsp.curve import Curve
from support.audio_files import ffmpeg
from support.callback import CallbackDriver
from support.signals import above, db, pink, speak

RATE_HZ = 48000


def live(samples, tilt, auto_gain=True):
    driver = CallbackDriver(
        PlaybackParameters(source="input", tilt=tilt, auto_gain=auto_gain), channels=1, inputs=1
    )
    return driver.run_aligned(samples, block_frames=2400)[:, 0].astype(float)


@pytest.fixture
def rendered(tmp_path):
    def render(samples, tilt, auto_gain=True):
        soundfile.write(tmp_path / "in.wav", samples, RATE_HZ, "DOUBLE")
        playback = PlaybackParameters(source="file", tilt=tilt, auto_gain=auto_gain)
        process_file(tmp_path / "in.wav", tmp_path / "out.wav", playback)
        return soundfile.read(tmp_path / "out.wav")[0]

    return render


@pytest.fixture(scope="module", params=["pink", pytest.param("speech", marks=pytest.mark.linux)])
def material(request, tmp_path_factory):
    """Quiet enough that the live limiter never acts, even without auto gain."""
    if request.param == "pink":
        return pink(15, RATE_HZ, rms=0.01)
    path = speak(tmp_path_factory.mktemp("speech") / "speech.wav", repeats=3)
    return soundfile.read(path)[0]


def song():
    """A thin verse, a full chorus, and the verse again."""
    chorus = pink(4, RATE_HZ, rms=0.02)
    verse = above(chorus, 1500, RATE_HZ)
    return np.concatenate([verse, chorus, verse])


def gains_db(with_auto_gain, without):
    with_auto_gain, without = (
        each.reshape(-1, RATE_HZ // 10).std(axis=1) for each in (with_auto_gain, without)
    )
    return db(with_auto_gain / without)


@pytest.mark.parametrize("edges", ["shelf", "exact"])
@pytest.mark.parametrize("way", ["live", "rendered"])
def test_it_holds_the_loudness(material, rendered, way, edges):
    meter, run = pyloudnorm.Meter(RATE_HZ), live if way == "live" else rendered
    outputs = [run(material, Curve(slope, edges=edges)) for slope in (-6, -3, 0, 3, 6)]
    after_the_fade = slice(RATE_HZ // 10, None)
    assert np.abs(outputs[2] - material)[after_the_fade].max() < 1e-8
    loudness = [meter.integrated_loudness(output) for output in outputs]
    assert np.ptp(loudness) < 1.5, loudness


@pytest.mark.parametrize("slope", [-6, 6])
def test_it_does_not_pump_on_a_live_input(material, slope):
    with_auto_gain, without = (
        live(material, Curve(slope), on)[5 * RATE_HZ :] for on in (True, False)
    )
    sounding = np.abs(without) > 1e-6
    assert np.ptp(db(with_auto_gain[sounding] / without[sounding])) < 1.5


def ebur128_lufs(path):
    command = ["ffmpeg", "-nostats", "-i", path, "-af", "ebur128", "-f", "null", "-"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return float(re.findall(r" I: *(\S+)", report)[-1])


@pytest.mark.linux
@pytest.mark.parametrize("layout", ["stereo", "2.1", "quad", "5.0", "5.1", "5.1(side)", "7.1"])
def test_a_file_of_any_layout_keeps_the_loudness_that_ffmpeg_reads(tmp_path, layout):
    """Each speaker has a balance of its own: loud rumble, dull fronts and bright surrounds."""
    count = {"stereo": 2, "quad": 4}.get(layout) or int(layout[0]) + int(layout[2])
    tracks = [pink(4, RATE_HZ, rms=0.01, seed=seed) for seed in range(count)]
    tracks[2:] = [3 * above(track, 3000, RATE_HZ) for track in tracks[2:]]
    if ".1" in layout:
        low_pass = signal.butter(4, 100, fs=RATE_HZ, output="sos")
        tracks[min(3, count - 1)] = signal.sosfilt(low_pass, pink(4, RATE_HZ, rms=0.1, seed=9))
    source = tmp_path / "in.wav"
    raw = ["-f", "f64le", "-ar", RATE_HZ, "-ac", count, "-channel_layout", layout, "-i", "-"]
    ffmpeg(*raw, "-c:a", "pcm_f32le", source, stdin=np.stack(tracks, axis=1).tobytes())
    for slope in -3, 3:
        playback = PlaybackParameters(source="file", tilt=Curve(slope), auto_gain=True)
        process_file(source, tmp_path / "out.wav", playback)
        assert ebur128_lufs(tmp_path / "out.wav") == pytest.approx(ebur128_lufs(source), abs=0.25)


@pytest.mark.parametrize("way", ["live", "rendered"])
@pytest.mark.parametrize("apply_to", ["mid", "side"])
def test_each_half_of_a_stereo_sound_keeps_its_own_loudness(tmp_path, apply_to, way):
    """As in most mixes, the side has no bass."""
    mid, side = pink(6, RATE_HZ, rms=0.02), above(pink(6, RATE_HZ, 0.02, seed=1), 1500, RATE_HZ)
    samples = np.c_[mid + side, mid - side]
    playback = PlaybackParameters("input", Curve(-3), auto_gain=True, apply_to=apply_to)
    if way == "live":
        got = CallbackDriver(playback, channels=2, inputs=2).run_aligned(samples, block_frames=2400)
    else:
        soundfile.write(tmp_path / "in.wav", samples, RATE_HZ, "DOUBLE")
        process_file(tmp_path / "in.wav", tmp_path / "out.wav", playback)
        got = soundfile.read(tmp_path / "out.wav")[0]
    for signs, half in ([0.5, 0.5], mid), ([0.5, -0.5], side):
        after, before = (each[3 * RATE_HZ :] for each in (got @ signs, half))
        assert loudness_db(after) == pytest.approx(loudness_db(before), abs=0.5)


def test_the_systems_sound_is_weighted_in_the_order_in_which_alsa_brings_it():
    samples = np.zeros((4 * RATE_HZ, 6))
    samples[:, 2] = above(pink(4, RATE_HZ, rms=0.01), 1000, RATE_HZ)  # a surround
    samples[:, 5] = 0.2 * np.sin(2 * np.pi * 60 * np.arange(4 * RATE_HZ) / RATE_HZ)  # the subwoofer
    playback = PlaybackParameters("system", Curve(-2), auto_gain=True)
    got = CallbackDriver(playback, channels=6, inputs=6).run_aligned(samples, block_frames=2400)
    after, before = (loudness_db(each[2 * RATE_HZ :, 2]) for each in (got, samples))
    assert after == pytest.approx(before, abs=0.5)


def hit(kind):
    """A drum that starts on frame 0."""
    time = np.arange(RATE_HZ // 2) / RATE_HZ
    noise = np.random.default_rng(0).normal(size=len(time))
    kick = np.sin(2 * np.pi * 55 * time) * np.exp(-time / 0.08)
    hat = 0.3 * above(noise, 6000, RATE_HZ) * np.exp(-time / 0.005)
    return {
        "kick": kick,
        "short hat": hat[: RATE_HZ // 50],
        "hat, then a faint hum": hat + 0.003 * np.sin(2 * np.pi * 100 * time),
        "hum, then a hat": (hat + 0.003 * np.sin(2 * np.pi * 100 * time))[::-1],
        "both": hat + 0.1 * kick,
    }[kind]


def loudness_db(samples):
    """By pyloudnorm's filters, with no gate, as its meter refuses sounds this short."""
    for stage in pyloudnorm.Meter(RATE_HZ)._filters.values():
        samples = signal.lfilter(stage.b, stage.a, samples)
    return db(np.linalg.norm(samples))


@pytest.mark.parametrize("level", [0.5, 1e-4])
@pytest.mark.parametrize(
    "kind", ["kick", "short hat", "hat, then a faint hum", "hum, then a hat", "both"]
)
def test_a_drum_sample_keeps_its_loudness_however_short_or_quiet(rendered, kind, level):
    samples = level * hit(kind)
    changes_db = [loudness_db(rendered(samples, Curve(s))) - loudness_db(samples) for s in (-6, 6)]
    assert changes_db == pytest.approx([0, 0], abs=1)


@pytest.mark.parametrize("low_hz", [200, 1000])
def test_a_note_that_cut_edges_leave_is_not_boosted_while_it_rings_out(low_hz):
    note = 0.01 * np.sin(2 * np.pi * 60 * np.arange(RATE_HZ) / RATE_HZ)
    whole, peaks_db = LoudnessSpectrum(RATE_HZ), []
    whole.feed(note[:, None])
    for auto_gain in False, True:
        before, after = (
            PlaybackParameters("input", tilt=Curve(0, (hz, 20000), "cut"), auto_gain=auto_gain)
            for hz in (20, low_hz)
        )
        driver = CallbackDriver(before, channels=1, inputs=1)
        driver.callback_state.auto_gain.use_whole(whole, at_once=True)
        driver.run(note)
        driver.set(after)
        peaks_db.append(db(np.abs(driver.run(note)).max()))
    assert peaks_db[1] - peaks_db[0] < 3
    assert driver.callback_state.auto_gain_db == pytest.approx(30)


def test_a_silent_file_stays_silent(rendered):
    assert not rendered(np.zeros(100), Curve(-3)).any()


def test_a_rendered_song_gets_one_gain_throughout(rendered):
    with_auto_gain, without = (rendered(song(), Curve(-3), on) for on in (True, False))
    assert np.ptp(gains_db(with_auto_gain, without)) < 1e-6


def test_a_file_that_is_read_late_takes_over_without_a_jump_and_ends_at_the_rendered_gain(rendered):
    samples, tilt, whole = song(), Curve(-3), LoudnessSpectrum(RATE_HZ)
    whole.feed(samples[:, None])
    driver = CallbackDriver(
        PlaybackParameters(source="input", tilt=tilt, auto_gain=True), channels=1, inputs=1
    )
    start = driver.run(samples[:RATE_HZ])
    driver.callback_state.auto_gain.use_whole(whole)
    with_auto_gain = np.concatenate([start, driver.run(samples[RATE_HZ:])])[:, 0]
    with_auto_gain = np.roll(with_auto_gain, -driver.delay_frames)
    over_rendered_db = gains_db(with_auto_gain, rendered(samples, tilt))
    assert over_rendered_db[9] > 6
    assert np.abs(np.diff(over_rendered_db[9:-1])).max() < 1.5
    assert np.abs(over_rendered_db[65:-1]).max() < 0.01


@pytest.mark.parametrize("file_rate_hz", [22050, 96000])
def test_a_file_at_another_rate_than_the_device_gets_the_same_gain(file_rate_hz):
    def gain_db(rate_hz):
        whole = LoudnessSpectrum(rate_hz)
        whole.feed(0.1 * np.sin(2 * np.pi * 4000 * np.arange(5 * rate_hz) / rate_hz)[:, None])
        driver = CallbackDriver(
            PlaybackParameters(source="input", tilt=Curve(3, edges="exact"), auto_gain=True)
        )
        driver.callback_state.auto_gain.use_whole(whole, at_once=True)
        driver.run(RATE_HZ)
        return driver.callback_state.auto_gain_db

    assert [gain_db(file_rate_hz), gain_db(RATE_HZ)] == pytest.approx([-6, -6], abs=0.05)
