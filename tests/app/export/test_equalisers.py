"""The formats of peaks, shelves and sliders, read as other programs read them."""

import re

import numpy as np
import pytest
import soundfile
from scipy import signal

from spectilt.app.export.export import prepare_export
from spectilt.app.export.formats import ChannelCurve
from spectilt.app.speakers import Speaker
from spectilt.dsp.curve import Curve
from support.audio_files import ffmpeg
from support.curves import curve_db
from support.exports import prepared, recorded_through
from support.servers import PipeWire
from support.signals import db

HZ = np.geomspace(20, 20000, 2000)
TILT = {"slope_db_per_octave": -1}
PINK = {"slope_db_per_octave": -3.0103, "edges": "exact"}
ROOM = {
    "slope_db_per_octave": -0.6,
    "bends": [(150, 1.5), (3000, -1.2)],
    "bells": [(48.5, -7, 5), (63, -6, 4), (120, -4.25, 3), (240, 2, 1)],
}
# More than PipeWire 1.6 lets a named filter have, and what older ones would play otherwise.
BEYOND_PIPEWIRE = {
    "slope_db_per_octave": 0,
    "bells": [(1000, -12, 20), (3000, 22, 8)],
    "shelves": [("low", 105, 5.5, 1.2), ("high", 9000, -4, 0.7071)],
    "high_pass": (40, 18),
    "low_pass": (12000, 24),
}
FILTER = r"Filter (\d+): ON (PK|LSC|HSC) Fc (\d+(?:\.\d\d?)?) Hz Gain (-?\d+\.\d+) dB Q (\d+\.\d+)"


def read_parametric(text):
    first, *lines = text.splitlines()
    rows = [re.fullmatch(FILTER, line).groups() for line in lines]
    assert [int(row[0]) for row in rows] == list(range(1, len(rows) + 1))
    preamp_db = float(re.fullmatch(r"Preamp: (-?\d+\.\d+) dB", first)[1])
    return preamp_db, [(kind, *map(float, numbers)) for _, kind, *numbers in rows]


def parametric_db(text, rate, shelf_q=None):
    """By the cookbook's analog prototypes."""
    total, filters = read_parametric(text)
    for kind, centre_hz, gain_db, q in filters:
        a, middle = 10 ** (gain_db / 40), 10 ** (gain_db / 80) / (shelf_q or q)
        prototype = {
            "PK": ([1, a / q, 1], [1, 1 / (a * q), 1]),
            "LSC": (a * np.array([1, middle, a]), [a, middle, 1]),
            "HSC": (a * np.array([a, middle, 1]), [1, middle, a]),
        }[kind]
        biquad = signal.bilinear(*prototype, fs=0.5 / np.tan(np.pi * centre_hz / rate))
        total = total + db(signal.freqz(*biquad, HZ, fs=rate)[1])
    return total


@pytest.mark.parametrize(
    ("numbers", "rate", "most_filters"),
    [
        (TILT, 48000, 4),
        (PINK, 44100, 7),
    ],
)
def test_a_tilt_is_within_a_tenth_of_a_decibel_in_few_filters(numbers, rate, most_filters):
    text = prepared("parametric-eq", numbers, rate, -5.7).content
    wanted_db = curve_db(HZ, rate, **numbers) - 5.7
    np.testing.assert_allclose(parametric_db(text, rate), wanted_db, atol=0.1)
    # EasyEffects replaces the Q of every shelf.
    np.testing.assert_allclose(parametric_db(text, rate, shelf_q=2 / 3), wanted_db, atol=0.1)
    _, filters = read_parametric(text)
    assert len(filters) <= most_filters
    assert all(20 <= hz <= 20000 and abs(g) <= 12 and 0.1 <= q <= 10 for _, hz, g, q in filters)


def test_a_tilt_stays_near_at_the_rates_of_other_music():
    text = prepared("parametric-eq", TILT).content
    for rate in 44100, 96000:
        np.testing.assert_allclose(parametric_db(text, rate), curve_db(HZ, rate, -1), atol=0.5)


def test_random_curves_are_within_a_quarter_of_a_decibel_and_say_so_truly():
    rng = np.random.default_rng(2)
    for count in 2, 6:
        numbers = {
            "slope_db_per_octave": rng.uniform(-3, 3),
            "bends": np.c_[20 * 500 ** rng.random(count), rng.uniform(-2, 2, count)].tolist(),
            "bells": np.c_[
                30 * 300 ** rng.random(3), rng.uniform(-18, 6, 3), [0.5, 4, 20]
            ].tolist(),
        }
        export = prepared("parametric-eq", numbers)
        error_db = np.abs(parametric_db(export.content, 48000) - curve_db(HZ, 48000, **numbers))
        told_db = float(re.search(r"within (\S+) dB", export.accuracy[0])[1])
        assert error_db.max() <= told_db <= min(error_db.max() + 0.03, 0.25)


def test_bells_are_written_as_they_were_typed():
    text = prepared("parametric-eq", {"slope_db_per_octave": 0, "bells": [(63, -6, 4)]}).content
    assert text == "Preamp: 0.0 dB\nFilter 1: ON PK Fc 63 Hz Gain -6.0 dB Q 4.00\n"
    _, filters = read_parametric(prepared("parametric-eq", ROOM).content)
    assert {("PK", *bell) for bell in ROOM["bells"]} < set(filters)


def test_a_flat_curve_still_has_a_filter():
    text = prepared("parametric-eq", {"slope_db_per_octave": 0}, gain_db=-2).content
    np.testing.assert_allclose(parametric_db(text, 48000), np.full(len(HZ), -2))


@pytest.mark.parametrize("limit", [1, 4])
def test_a_limit_is_kept_and_the_error_and_boost_are_those_of_the_file(limit):
    export = prepared("parametric-eq", ROOM, max_filters=limit)
    assert len(read_parametric(export.content)[1]) == limit
    got_db = parametric_db(export.content, 48000)
    error_db = np.abs(got_db - curve_db(HZ, 48000, **ROOM)).max()
    told_db = float(re.search(r"within (\S+) dB", export.accuracy[0])[1])
    assert 0.25 < error_db == pytest.approx(told_db, abs=0.02)
    assert got_db.max() <= export.boost_db


def test_cut_edges_are_followed_in_the_band_and_the_rest_is_admitted():
    numbers = {"slope_db_per_octave": 0, "band_hz": (100, 5000), "edges": "cut"}
    export = prepared("parametric-eq", numbers, max_filters=7)
    assert "cannot cut" in export.warnings[0]
    got_db = np.interp([30, 100, 1000, 5000, 15000], HZ, parametric_db(export.content, 48000))
    np.testing.assert_allclose(got_db[1:4], [-3.01, 0, -3.01], atol=0.25)
    assert max(got_db[[0, -1]]) < -9


@pytest.mark.linux
def test_ffmpeg_runs_the_parametric_filters_to_the_curve():
    preamp_db, filters = read_parametric(prepared("parametric-eq", PINK, 44100).content)
    assert {kind for kind, *_ in filters} == {"PK", "LSC", "HSC"}
    names = {"PK": "equalizer", "LSC": "lowshelf", "HSC": "highshelf"}
    chain = ",".join(f"{names[kind]}=f={hz}:g={g}:t=q:w={q}:r=f64" for kind, hz, g, q in filters)
    raw = ["-f", "f64le", "-ar", 44100, "-ac", 1]
    impulse = np.append(10 ** (preamp_db / 20), np.zeros(44099)).tobytes()
    output = np.frombuffer(ffmpeg(*raw, "-i", "-", "-af", chain, *raw, "-", stdin=impulse))
    hz = np.arange(20, 20000)
    np.testing.assert_allclose(db(np.fft.rfft(output)[hz]), curve_db(hz, 44100, **PINK), atol=0.1)


def read_graphic(text):
    line = re.fullmatch(r"GraphicEQ: ((?:\d+ -?\d+\.\d; )+\d+ -?\d+\.\d)\n", text)[1]
    return np.array([point.split() for point in line.split("; ")], float).T


def test_the_graphic_line_has_wavelets_frequencies_and_the_curve():
    hz, gains_db = read_graphic(prepared("graphic-eq", ROOM, gain_db=-3).content)
    # The count, the ends and the sum of the list in Wavelet's manual.
    assert (len(hz), *hz[:7], *hz[-2:]) == (127, 20, 21, 22, 23, 24, 26, 27, 18812, 19871)
    assert hz.sum() == 372405
    np.testing.assert_allclose(gains_db, curve_db(hz, 48000, **ROOM) - 3, atol=0.06)


def test_a_bell_that_falls_between_the_sliders_is_told_of():
    assert not prepared("graphic-eq", {"slope_db_per_octave": -3}).warnings
    export = prepared("graphic-eq", {"slope_db_per_octave": 0, "bells": [(1000, -12, 20)]})
    hz, gains_db = read_graphic(export.content)
    told_db = float(re.search(r"within (\S+) dB", export.accuracy[0])[1])
    assert "cannot follow" in export.warnings[0]
    assert told_db == pytest.approx(12 + np.interp(1000, hz, gains_db), abs=0.05)


def test_pipewire_gets_no_control_that_it_would_clamp():
    export = prepared("pipewire", BEYOND_PIPEWIRE, gain_db=45)
    controls = re.findall(r"Freq = (\S+) Q = (\S+) Gain = (\S+)", export.content)
    hz, q, gain_db = np.array(controls, float).T
    assert q.max() <= 10 and gain_db.max() <= 20 and 9000 in hz
    assert gain_db[hz == 0].sum() == pytest.approx(45, abs=0.3)
    assert "0.3.69 or later" in export.warnings[-1]
    plain = prepared("pipewire", TILT)
    assert "bq_raw" not in plain.content and not plain.warnings


@pytest.mark.audio
@pytest.mark.parametrize(
    ("curves", "server_rate"),
    [
        ({None: TILT}, 48000),
        ({1: ROOM, 2: TILT}, 48000),
        ({2: ROOM}, 44100),
        ({None: BEYOND_PIPEWIRE}, 48000),
    ],
    ids=["all", "each", "right, at another rate", "raw coefficients"],
)
def test_pipewire_plays_the_curve(tmp_path, curves, server_rate):
    channels = [
        ChannelCurve(Curve(**numbers), -6, n and Speaker(n)) for n, numbers in curves.items()
    ]
    export = prepare_export("pipewire", channels, 48000, comments=['Mikrofon "Ä" ] }'])
    click = np.zeros((server_rate, 2))
    click[server_rate // 4] = 0.25
    soundfile.write(tmp_path / "click.wav", click, server_rate, "FLOAT")
    server = PipeWire(rate_hz=server_rate)
    sound = recorded_through(export, server, tmp_path / "click.wav")
    # Resamplers roll off below Nyquist.
    hz = HZ[(20001 if server_rate == 48000 else 16000) > HZ][::10]
    for index, samples in enumerate(sound.T):
        numbers = curves.get(index + 1, curves.get(None))
        wanted_db = curve_db(hz, 48000, **numbers) - 6 if numbers else 0
        got_db = db(signal.freqz(samples / 0.25, worN=hz, fs=server_rate)[1])
        np.testing.assert_allclose(got_db, wanted_db, atol=0.1 if numbers in (TILT, None) else 0.25)
