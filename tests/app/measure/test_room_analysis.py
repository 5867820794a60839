import numpy as np
import pytest
import soundfile
from scipy import signal

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.room_analysis import (
    analyse_impulse,
    analyse_periodic,
    analyse_sweep,
    save_impulse,
)
from spectilt.dsp.acoustics.periodic_recording import period_of
from support.simulated_rooms import heard, pink, reverberation

RATE_HZ = 16000
PERIOD = pink(16384, seed=1)
PERIODS = np.tile(PERIOD, 8)
NOISE = pink(12 * RATE_HZ, seed=2)
SWEEP = signal.chirp(np.arange(4 * RATE_HZ) / RATE_HZ, 15, 4, 7800, "log", phi=-90)
ROOM = reverberation(0.5, np.random.default_rng(3), rate_hz=RATE_HZ)
SIXTHS_HZ = 40 * 2 ** (np.arange(43) / 6)


def record(played, room=ROOM, **conditions):
    return heard(played, room, RATE_HZ, **conditions)


def assert_is_the_room(analysis, room=ROOM):
    power, hz = np.abs(np.fft.rfft(room, 1 << 17)) ** 2, np.fft.rfftfreq(1 << 17, 1 / RATE_HZ)
    sixths = [power[(hz > f / 2 ** (1 / 12)) & (hz < f * 2 ** (1 / 12))].mean() for f in SIXTHS_HZ]
    np.testing.assert_allclose(
        analysis.response.smoothed_db(SIXTHS_HZ), 10 * np.log10(sixths), atol=0.5
    )
    found, expected = (
        [decay.t20_seconds for decay in each.reverberation]
        for each in (analysis, analyse_impulse(room, RATE_HZ))
    )
    assert found == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(("drift_ppm", "rate_hz"), [(0, 16000), (300, 16000), (-300, 22050)])
def test_periodic_noise_gives_the_room_on_any_clock(drift_ppm, rate_hz):
    recording = record(PERIODS, drift_ppm=drift_ppm, recording_rate_hz=rate_hz)
    analysis = analyse_periodic(recording, rate_hz, PERIOD, RATE_HZ)
    assert_is_the_room(analysis)
    assert analysis.clock_drift_ppm == pytest.approx(drift_ppm, abs=0.2)
    assert np.argmax(np.abs(analysis.impulse)) == pytest.approx(0.01 * RATE_HZ, abs=8)
    assert not any("lost" in notice for notice in analysis.notices)


def test_noise_beyond_the_played_band_stays_out_of_the_impulse_response():
    hz = np.fft.rfftfreq(len(PERIOD), 1 / RATE_HZ)
    period = np.fft.irfft(np.fft.rfft(PERIOD) / (1 + (hz / 5000) ** 20))
    floors = []
    for each in PERIOD, period:
        impulse = analyse_periodic(record(np.tile(each, 5)), RATE_HZ, each, RATE_HZ).impulse
        floors.append(np.std(impulse[-3000:-1000]))
    assert floors[1] < 2 * floors[0]


def test_the_latest_three_periods_of_a_microphone_are_enough():
    recording = record(PERIODS, drift_ppm=50)[40000:][: 3 * len(PERIOD)].astype(np.float32)
    assert_is_the_room(analyse_periodic(recording, RATE_HZ, PERIOD, RATE_HZ))


def test_coherence_is_the_share_that_repeats_and_masked_bands_are_left_out():
    recording = record(PERIODS, np.ones(1), above_noise_db=0, silence_seconds=0)
    rumble = signal.sosfilt(signal.butter(8, 60, fs=RATE_HZ, output="sos"), pink(len(recording), 5))
    analysis = analyse_periodic(recording + 5 * rumble, RATE_HZ, PERIOD, RATE_HZ)
    # The two have one RMS, but the longer spreads it over more octaves.
    signal_octaves, noise_octaves = np.log2([len(PERIOD), len(recording)])
    share = noise_octaves / (signal_octaves + noise_octaves)
    coherence = analysis.coherence[analysis.frequencies_hz > 200]
    assert np.median(coherence) == pytest.approx(share, abs=0.02)
    assert np.isnan(analysis.response.at(np.array([30.0, 50.0]))).all()
    assert np.nanmedian(analysis.response.smoothed_db(SIXTHS_HZ)) == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("frames", [1, 512])
def test_a_lost_block_is_left_out_and_reported(frames):
    recording = np.delete(record(PERIODS, drift_ppm=100), np.s_[70000 : 70000 + frames])
    analysis = analyse_periodic(recording, RATE_HZ, PERIOD, RATE_HZ)
    assert_is_the_room(analysis)
    assert analysis.clock_drift_ppm == pytest.approx(100, abs=0.2)
    assert "lost" in analysis.notices[0]


@pytest.mark.parametrize(
    ("frames", "above_noise_db", "remedy"),
    [(16384, 6, "Raise the level"), (4096, 40, "longer period"), (1024, 40, "longer period")],
)
def test_what_is_unsure_is_withheld_with_its_remedy(frames, above_noise_db, remedy):
    period = pink(frames, seed=1)
    recording = record(np.tile(period, 100000 // frames), above_noise_db=above_noise_db)
    analysis = analyse_periodic(recording, RATE_HZ, period, RATE_HZ)
    assert {decay.t20_seconds for decay in analysis.reverberation} == {None}
    assert remedy in analysis.notices[0]


@pytest.mark.parametrize("played", [SWEEP, NOISE], ids=["sweep", "noise"])
def test_a_sweep_or_plain_noise_gives_the_room(played):
    recording = record(played, drift_ppm=-200, recording_rate_hz=22050)
    assert_is_the_room(analyse_sweep(recording, 22050, played, RATE_HZ))


def test_a_hall_gets_a_longer_response():
    hall = reverberation(2.0, np.random.default_rng(3), rate_hz=RATE_HZ)
    recording = record(SWEEP, hall, above_noise_db=50)
    assert_is_the_room(analyse_sweep(recording, RATE_HZ, SWEEP, RATE_HZ), hall)


@pytest.mark.parametrize(
    ("analyse", "played", "spoil", "cause"),
    [
        (analyse_periodic, PERIOD, lambda heard: 0 * heard, "silent"),
        (analyse_periodic, PERIOD, lambda heard: heard[:40000], "fewer than 3"),
        (analyse_periodic, PERIOD, lambda heard: NOISE, "does not repeat"),
        (
            analyse_periodic,
            PERIOD,
            lambda heard: np.r_[heard[30000:55000], heard[55300:82000]],
            "lost",
        ),
        (analyse_sweep, NOISE, lambda heard: np.r_[heard[:50000], heard[50064:]], "lost"),
        (analyse_sweep, SWEEP, lambda heard: NOISE, "belong together"),
        (analyse_sweep, SWEEP, lambda heard: heard[:100], "longer"),
    ],
)
def test_a_useless_recording_is_refused_with_its_cause(analyse, played, spoil, cause):
    recording = spoil(record(PERIODS if played is PERIOD else played))
    with pytest.raises(SpectiltError, match=cause):
        analyse(recording, RATE_HZ, played, RATE_HZ)


def test_a_file_that_repeats_gives_its_period():
    assert [period_of(each) for each in (PERIODS, PERIOD, NOISE, SWEEP)] == [
        16384,
        None,
        None,
        None,
    ]


def test_the_saved_response_is_below_full_scale(tmp_path):
    save_impulse(tmp_path / "room.wav", analyse_impulse(3 * ROOM, RATE_HZ))
    samples, rate_hz = soundfile.read(tmp_path / "room.wav")
    assert rate_hz == RATE_HZ
    np.testing.assert_allclose(samples, 0.99 * ROOM, atol=1e-7)
