import subprocess

import numpy as np
import pytest
from scipy import signal

from spectilt.dsp import design
from spectilt.dsp.curve import Curve
from spectilt.dsp.designs import sections_sos
from spectilt.dsp.kernels import cookbook
from support.signals import db


def assert_has_gain(made, hz, wanted_db):
    measured_db = db(signal.sosfreqz(made.sos, hz, fs=made.sample_rate_hz)[1])
    np.testing.assert_allclose(measured_db, wanted_db, atol=0.01)
    np.testing.assert_allclose(made.ideal_db(hz), wanted_db, atol=0.01)


@pytest.mark.linux
def test_shelves_are_those_of_sox():
    random, impulse = np.random.default_rng(0), signal.unit_impulse(2**17) / 64
    for side, rate_hz in [("low", 44100), ("high", 48000), ("low", 96000), ("high", 96000)] * 3:
        centre_hz, q = np.exp(random.uniform(np.log([100, 0.1]), np.log([20000, 20])))
        gain_db = random.uniform(-24, 24)
        raw = ["-t", "f64", "-r", str(rate_hz), "-c", "1", "-"]
        effect = ["bass" if side == "low" else "treble", str(gain_db), str(centre_hz), f"{q}q"]
        played = subprocess.check_output(["sox", *raw, *raw, *effect], input=impulse.tobytes())
        bins = np.unique(np.geomspace(40, 60000, 200).astype(int))
        wanted_db = db(64 * np.fft.rfft(np.frombuffer(played))[bins])
        made = design(0, rate_hz, shelves=[(side, centre_hz, gain_db, q)])
        assert_has_gain(made, bins * rate_hz / len(impulse), wanted_db)


@pytest.mark.parametrize("name", ["high_pass", "low_pass"])
@pytest.mark.parametrize("order", range(1, 9))
def test_passes_are_the_butterworth_filters_of_scipy(name, order):
    for corner_hz, rate_hz in (20, 192000), (300, 8000), (1000, 44100), (20000, 48000):
        hz = np.geomspace(5, 0.47 * rate_hz, 200)
        zpk = signal.butter(order, corner_hz, name.replace("_", ""), fs=rate_hz, output="zpk")
        made = design(0, rate_hz, **{name: (corner_hz, 6 * order)})
        assert_has_gain(made, hz, db(signal.freqz_zpk(*zpk, hz, fs=rate_hz)[1]))
        assert max(np.abs(np.roots(row[3:])).max() for row in made.sos[10:]) < 1


def test_the_state_variable_form_has_the_response_of_the_biquad():
    shelves = [("low", 105, 5.5, 0.7), ("high", 9000, -12, 3)]
    curve = Curve(0, bells=[(63, -6, 4)], shelves=shelves, high_pass=(30, 18), low_pass=(9000, 18))
    hz = np.geomspace(10, 23000, 100)
    for section in curve.sections:
        kind, corner_hz, gain_db, q = section
        tangent, damping, dry, band, low = cookbook.state_variable(
            kind, np.tan(np.pi * corner_hz / 48000), gain_db, q
        )
        s = 1j * np.tan(np.pi * hz / 48000) / tangent
        wanted = signal.sosfreqz(sections_sos([section], 48000), hz, fs=48000)[1]
        np.testing.assert_allclose(dry + (band * s + low) / (1 + damping * s + s**2), wanted, 1e-6)


def test_past_nyquist_only_what_acts_below_its_frequency_stays():
    hz = np.geomspace(20, 3000, 20)
    above = design(0, 8000, shelves=[("high", 9000, 6, 0.7)], low_pass=(9000, 6))
    assert above.curve.is_flat
    assert_has_gain(design(0, 8000, shelves=[("low", 9000, 6, 0.7)]), hz, 6)
    assert db(design(0, 8000, high_pass=(9000, 24)).response(hz)).max() < -80


def test_what_has_no_gain_takes_no_biquad():
    made = design(0, shelves=[("low", 100, 0, 1)], bells=[(100, 0, 1)])
    assert made.curve.is_flat and len(made.sos) == len(design(0).sos)
    assert not Curve(0, low_pass=(100, 6)).is_flat


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shelves": [("mid", 100, 1, 1)]}, r"shelves\[0\].side must be one of low, high"),
        ({"shelves": [("low", 100, 25, 1)]}, r"shelves\[0\].gain_db must be a number"),
        ({"shelves": [(100, 1, 1)]}, r"shelves must be a list of \(side, frequency_hz"),
        ({"shelves": [("low", 99, 1, 1)] * 9, "bells": [(99, 1, 1)] * 12}, "at most 20 in all"),
        ({"high_pass": 30}, r"high_pass must be \(frequency_hz, db_per_octave\) or None"),
        ({"high_pass": (0, 12)}, "high_pass.frequency_hz must be a number from 1"),
        ({"low_pass": (30, 10)}, "low_pass.db_per_octave must be one of 6, 12"),
    ],
)
def test_a_bad_value_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        design(0, **arguments)
