import sys

import numpy as np
import pytest
from scipy import signal

from spectilt.dsp.acoustics.decay import octave_decays
from spectilt.dsp.acoustics.impulse import is_impulse_response, phase_degrees
from support.simulated_rooms import peaking, reverberation

# It would load PortAudio, which other tests expect to find only in a child process.
with pytest.MonkeyPatch.context() as patch:
    patch.setitem(sys.modules, "sounddevice", None)
    from pyroomacoustics.experimental import measure_rt60

RATE_HZ = 24000
SECONDS = np.arange(2 * RATE_HZ) / RATE_HZ


def room(seconds, seed=0, direct_db=0.0):
    return reverberation(seconds, np.random.default_rng(seed), direct_db, RATE_HZ)


def in_noise(impulse, level_db, seconds=2):
    noise = 10 ** (level_db / 20) * np.random.default_rng(9).standard_normal(seconds * RATE_HZ)
    return noise + np.pad(impulse, (240, len(noise) - 240 - len(impulse)))


@pytest.mark.parametrize("seconds", [0.4, 1.2])
def test_t20_and_t30_in_noise_are_those_of_pyroomacoustics_without_it(seconds):
    impulse = room(seconds)
    for decay in octave_decays(in_noise(impulse, -90), RATE_HZ):
        edges_hz = decay.centre_hz * np.array([0.5**0.5, 2**0.5])
        band = signal.sosfilt(signal.butter(4, edges_hz, "band", fs=RATE_HZ, output="sos"), impulse)
        for decay_db, found in (20, decay.t20_seconds), (30, decay.t30_seconds):
            assert found == pytest.approx(measure_rt60(band, RATE_HZ, decay_db), rel=0.05)


def test_decaying_tones_give_the_values_of_the_maths():
    times = {125: 1.5, 1000: 0.8, 8000: 0.3}
    tones = sum(np.cos(2 * np.pi * hz * SECONDS) * 1e-3 ** (SECONDS / t) for hz, t in times.items())
    for decay in octave_decays(tones, RATE_HZ):
        if seconds := times.get(decay.centre_hz):
            found = [decay.edt_seconds, decay.t20_seconds, decay.t30_seconds]
            assert found == pytest.approx([seconds] * 3, rel=0.01)
            assert decay.c50_db == pytest.approx(
                10 * np.log10(1e6 ** (0.05 / seconds) - 1), abs=0.3
            )


@pytest.mark.parametrize("noise_db", [-80, -70, -60, -50, -40])
def test_in_rising_noise_each_value_is_right_or_withheld(noise_db):
    impulse = room(0.7)
    clean, noisy = (
        octave_decays(impulse, RATE_HZ),
        octave_decays(in_noise(impulse, noise_db), RATE_HZ),
    )
    for expected, found in zip(clean[2:], noisy[2:], strict=True):
        for name in "edt_seconds", "t20_seconds", "t30_seconds":
            assert getattr(found, name) in (None, pytest.approx(getattr(expected, name), rel=0.07))
        assert found.c50_db in (None, pytest.approx(expected.c50_db, abs=0.5))
    given = [noisy[-1].t30_seconds, noisy[-1].t20_seconds, noisy[-1].edt_seconds]
    assert given.count(None) == {-80: 0, -70: 1, -60: 2, -50: 2, -40: 3}[noise_db]


@pytest.mark.parametrize("hum_db", [-56, -50, -44, -38])
def test_hum_that_swells_and_sinks_is_not_taken_for_a_slow_decay(hum_db):
    decay = np.cos(2 * np.pi * 140 * SECONDS) * 1e-3 ** (SECONDS / 0.4)
    # Between two of the period's frequencies, a hum beats once in each period.
    hum = 10 ** (hum_db / 20) * np.cos(2 * np.pi * 100 * SECONDS) * np.cos(np.pi * SECONDS / 2)
    found = octave_decays(decay + hum, RATE_HZ)[1]
    assert found.edt_seconds == pytest.approx(0.4, rel=0.05)
    for seconds in found.t20_seconds, found.t30_seconds:
        assert seconds in (None, pytest.approx(0.4, rel=0.05))


def test_a_faded_or_padded_end_is_not_taken_for_the_noise_floor():
    noisy = in_noise(room(0.4), -70)
    faded = np.pad(noisy * np.minimum(1, (2 - SECONDS) ** 4), (0, 5 * RATE_HZ))
    expected, found = (octave_decays(each, RATE_HZ)[5] for each in (noisy, faded))
    assert found.t20_seconds == pytest.approx(expected.t20_seconds, rel=0.01)
    assert found.t30_seconds is None


def test_a_response_that_ends_too_soon_says_so():
    decay = octave_decays(room(2.0)[: RATE_HZ * 3 // 4], RATE_HZ)[-1]
    assert (decay.cut_short, decay.t20_seconds) == (True, None)


def test_a_click_has_no_reverberation():
    for decay in octave_decays(in_noise(np.ones(1), -140), RATE_HZ):
        assert (decay.edt_seconds, decay.t20_seconds, decay.t30_seconds) == (None, None, None)


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_phase_is_scipys_without_the_delay(polarity):
    sos, hz = peaking(100, 12, 1, RATE_HZ), np.geomspace(20, 8000, 50)
    impulse = polarity * signal.sosfilt(sos, np.sinc(np.arange(RATE_HZ) - 500.3))
    expected = polarity * signal.sosfreqz(sos, hz, fs=RATE_HZ)[1]
    found = np.exp(1j * np.radians(phase_degrees(impulse, RATE_HZ, hz)))
    assert np.abs(np.angle(found / expected, deg=True)).max() < 2


NOISE = np.random.default_rng(0).standard_normal(len(SECONDS))
SUBWOOFER = signal.butter(4, (25, 100), "bandpass", fs=RATE_HZ, output="sos")


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (np.ones(1), True),
        (np.sinc(np.arange(-4000, 4000)), True),
        (in_noise(room(0.5), -60), True),
        (room(5, direct_db=-30), True),
        (in_noise(signal.sosfilt(SUBWOOFER, room(0.4)), -85, seconds=1), True),
        (signal.sosfilt(SUBWOOFER, NOISE), False),
        (NOISE, False),
        (NOISE * (SECONDS < 0.5), False),
        (NOISE * (SECONDS == 0.1) * 100 + NOISE, False),
        (np.tile(room(0.3), 3), False),
        (signal.chirp(SECONDS, 20, 2, 10000, "log") * (SECONDS < 1.5), False),
        (np.zeros(100), False),
    ],
)
def test_impulse_responses_are_told_from_other_sound(samples, expected):
    assert is_impulse_response(samples, RATE_HZ) == expected
