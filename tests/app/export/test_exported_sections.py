"""Shelves and passes in every format, against scipy's filters, and played by ffmpeg and sox."""

import re
import subprocess

import numpy as np
import pytest
from scipy import signal

from spectilt.app.errors import SpectiltError
from support.audio_files import ffmpeg
from support.curves import curve_db
from support.exports import READERS, prepared
from support.signals import db

HZ = np.arange(20, 20000, 5)
PROFILE = {
    "slope_db_per_octave": 0,
    "bells": [(3000, -4, 2)],
    "shelves": [("low", 105, 5.5, 0.7), ("high", 10000, -2.5, 0.7)],
    "high_pass": (30, 24),
    "low_pass": (16000, 12),
}
ODD_ORDERS = PROFILE | {"slope_db_per_octave": -1, "high_pass": (60, 18), "low_pass": (9000, 6)}
STEEP = {"slope_db_per_octave": 0, "high_pass": (500, 48), "low_pass": (2000, 48)}


def assert_follows(got_db, numbers, tolerance_db, rate=48000, hz=HZ):
    wanted_db = curve_db(hz, rate, **numbers)
    heard = wanted_db > -55
    np.testing.assert_allclose(got_db[heard], wanted_db[heard], atol=tolerance_db)
    assert np.all(got_db[~heard] < -54)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    ("numbers", "rate"), [(PROFILE, 96000), (ODD_ORDERS, 44100), (STEEP, 48000)]
)
def test_biquads_hold_in_32_bits(name, numbers, rate):
    export = prepared(name, numbers, rate)
    sos = READERS[name](export.content).astype(np.float32).astype(float)
    got_db = db(signal.sosfreqz(sos, HZ, fs=rate)[1])
    assert_follows(got_db, numbers, 0.25 if name == "minidsp" else 0.1, rate)
    assert not export.warnings


@pytest.mark.parametrize("numbers", [PROFILE, ODD_ORDERS, STEEP])
def test_impulse_responses_and_tables_follow(numbers):
    impulse, graphic, frd = (prepared(name, numbers) for name in ("ir", "graphic-eq", "frd"))
    assert not impulse.warnings and len(impulse.content) <= 48000
    assert_follows(db(np.fft.rfft(impulse.content[:, 0], 48000)[HZ]), numbers, 0.1)
    hz, gains_db = np.array(re.findall(r"(\d+) (-?[\d.]+)", graphic.content), float).T
    assert_follows(gains_db, numbers, 0.1, hz=hz)
    hz, gains_db, _ = np.loadtxt(frd.content.splitlines(), comments="*").T
    assert_follows(gains_db[hz < 20000], numbers, 0.05, hz=hz[hz < 20000])


def test_a_parametric_file_has_them_as_they_were_typed():
    export = prepared("parametric-eq", PROFILE)
    assert not export.warnings
    assert export.content.splitlines() == [
        "Preamp: 0.0 dB",
        "Filter 1: ON HPQ Fc 30 Hz Q 0.541",
        "Filter 2: ON HPQ Fc 30 Hz Q 1.307",
        "Filter 3: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.70",
        "Filter 4: ON PK Fc 3000 Hz Gain -4.0 dB Q 2.00",
        "Filter 5: ON HSC Fc 10000 Hz Gain -2.5 dB Q 0.70",
        "Filter 6: ON LPQ Fc 16000 Hz Q 0.707",
    ]


@pytest.mark.linux
@pytest.mark.parametrize(("numbers", "tolerance_db"), [(PROFILE, 0.02), (ODD_ORDERS, 0.25)])
def test_sox_and_ffmpeg_play_a_parametric_file_to_the_curve(numbers, tolerance_db):
    text = prepared("parametric-eq", numbers).content
    impulse = signal.unit_impulse(48000) / 64
    sox, chain = [], []
    for kind, hz, gain, q in re.findall(r"ON (\w+) Fc (\S+) Hz(?: Gain (\S+) dB)? Q (\S+)", text):
        name, *effect = {
            "PK": ["equalizer", "equalizer", hz, f"{q}q", gain],
            "LSC": ["lowshelf", "bass", gain, hz, f"{q}q"],
            "HSC": ["highshelf", "treble", gain, hz, f"{q}q"],
            "HPQ": ["highpass", "highpass", hz, f"{q}q"],
            "LPQ": ["lowpass", "lowpass", hz, f"{q}q"],
        }[kind]
        sox += effect
        chain.append(f"{name}=f={hz}:t=q:w={q}:r=f64" + f":g={gain}" * bool(gain))
    raw = ["-t", "f64", "-r", "48000", "-c", "1", "-"]
    by_sox = subprocess.check_output(["sox", *raw, *raw, *sox], input=impulse.tobytes())
    raw = ["-f", "f64le", "-ar", 48000, "-ac", 1]
    by_ffmpeg = ffmpeg(*raw, "-i", "-", "-af", ",".join(chain), *raw, "-", stdin=impulse.tobytes())
    for played in by_sox, by_ffmpeg:
        got_db = db(64 * np.fft.rfft(np.frombuffer(played))[HZ]) + float(text.split()[1])
        assert_follows(got_db, numbers, tolerance_db)


def test_a_high_pass_that_levels_off_below_the_band_is_told_of():
    (warning,) = prepared("parametric-eq", STEEP | {"high_pass": (20, 18)}).warnings
    assert warning.startswith("Below 20 Hz the high-pass falls by 6 dB/octave less")


def test_a_limit_on_the_filters_never_drops_a_pass():
    text = prepared("parametric-eq", PROFILE, max_filters=4).content
    assert sorted(re.findall(r"ON (\w+)", text)) == ["HPQ", "HPQ", "LPQ", "LSC"]
    with pytest.raises(SpectiltError, match="alone take 3 filters"):
        prepared("parametric-eq", PROFILE, max_filters=2)


def test_a_shelf_that_an_older_easyeffects_would_misread_is_told_of():
    numbers = {"slope_db_per_octave": 0, "shelves": [("low", 100, 9, 2)]}
    (warning,) = prepared("parametric-eq", numbers).warnings
    misread = numbers | {"shelves": [("low", 100, 9, 2 / 3)]}
    error_db = np.abs(curve_db(HZ, 48000, **numbers) - curve_db(HZ, 48000, **misread)).max()
    assert f"would be {error_db:.1f} dB off" in warning


def test_the_heading_names_them():
    heading = prepared("camilladsp", PROFILE).content.splitlines()[0]
    assert "low shelf +5.5 dB at 105 Hz with Q 0.7" in heading
    assert "high-pass of 24 dB/octave at 30 Hz" in heading
