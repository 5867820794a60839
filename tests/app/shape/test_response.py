import numpy as np
import pytest
from scipy.signal import sosfreqz

from spectilt.app.playback.parameters import curve_of
from spectilt.app.settings import Settings
from spectilt.app.shape.parts import parts_of
from spectilt.app.shape.response import part_line, response_of, simplify_line
from spectilt.app.shape.spectrum import SmoothedSpectrum
from spectilt.dsp import design
from spectilt.dsp.curve import Curve

RATE_HZ = 48000


@pytest.mark.parametrize("edges", ["shelf", "exact", "cut"])
@pytest.mark.parametrize("slope", [-18, -3, 0, 4.5, 18])
def test_the_plotted_numbers_are_those_of_the_coefficients(slope, edges):
    response = response_of(Curve(slope, (50, 8000), edges), RATE_HZ)
    _, gain = sosfreqz(design(slope, RATE_HZ, (50, 8000), edges).sos, response.hz, fs=RATE_HZ)
    plotted = 10 ** (response.gain_db / 20) * np.exp(1j * np.radians(response.phase_degrees))
    np.testing.assert_allclose(plotted, gain, rtol=1e-4)
    assert response.phase_degrees_at(630) == pytest.approx(15 * slope, abs=35)
    hz, gain_db = simplify_line(response.hz, response.gain_db, 0.01)
    drawn_db = np.interp(np.log(response.hz), np.log(hz), gain_db)
    in_sight = abs(response.gain_db) < 72
    np.testing.assert_allclose(drawn_db[in_sight], response.gain_db[in_sight], atol=0.1)


@pytest.mark.parametrize("hz", [440, 997, 12345])
def test_a_tone_reads_its_level_per_band(hz):
    spectrum = SmoothedSpectrum(RATE_HZ)
    spectrum.feed(0.1 * np.sin(2 * np.pi * hz / RATE_HZ * np.arange(RATE_HZ))[:, None])
    levels = spectrum.levels_dbfs("band")
    assert levels.max() == pytest.approx(-20, abs=0.1)
    assert spectrum.hz[levels.argmax()] == pytest.approx(hz, rel=0.06)


def test_a_slope_of_four_and_a_half_reads_flat_on_the_scale_for_music():
    hz = np.fft.rfftfreq(RATE_HZ, 1 / RATE_HZ)
    phases = np.exp(2j * np.pi * np.random.default_rng(3).random(len(hz)))
    spectrum = SmoothedSpectrum(RATE_HZ)
    spectrum.feed(np.fft.irfft(phases * np.maximum(hz, 100) ** (-4.5 / 6.0206))[:, None] * 1e3)
    band = (spectrum.hz > 300) & (spectrum.hz < 20000)
    slope, _ = np.polyfit(np.log2(spectrum.hz[band]), spectrum.levels_dbfs("music")[band], 1)
    assert slope == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("centre_hz", [31, 997, 19000])
@pytest.mark.parametrize("q", [0.1, 2, 20])
def test_the_drawn_line_holds_the_whole_of_a_bell_however_narrow(centre_hz, q):
    response = response_of(Curve(0, bells=[(centre_hz, -24, q)]), RATE_HZ)
    hz, gain_db = simplify_line(response.hz, response.gain_db, 0.01)
    fine_hz = np.r_[centre_hz, np.geomspace(20, 22000, 5000)]
    _, gain = sosfreqz(design(0, bells=[(centre_hz, -24, q)]).sos, fine_hz, fs=RATE_HZ)
    drawn_db = np.interp(np.log(fine_hz), np.log(hz), gain_db)
    np.testing.assert_allclose(drawn_db, 20 * np.log10(abs(gain)), atol=0.25)


@pytest.mark.parametrize("rate_hz", [8000, 48000])
def test_the_parts_as_drawn_alone_add_up_to_the_whole_but_for_the_pivots_shift(rate_hz):
    settings = Settings(0.0, edges="shelf").changed(
        bends=[(200, 2), (9000, -3)],
        bells=[(63, -6, 4), (12000, 5, 1)],
        low_shelves=[(105, 5, 0.7)],
        high_shelves=[(2000, -4, 2)],
        high_pass=(30, 18),
        low_pass=(15000, 12),
    )
    response = response_of(curve_of(settings), rate_hz)
    in_band = response.hz < 0.4 * rate_hz
    lines = [part_line(part.curve_in(settings), rate_hz) for part in parts_of(settings)]
    total_db = sum(np.interp(response.log_hz, np.log(hz), gain_db) for hz, gain_db in lines)
    shift_db = 2 * 10 * np.log10(1 + (1000 / 200) ** 2) / 6.02  # the first bend, at the pivot
    np.testing.assert_allclose(total_db[in_band] - shift_db, response.gain_db[in_band], atol=0.15)


def test_steep_bends_do_not_put_the_phase_a_turn_off():
    response = response_of(Curve(0, bends=[(20, -6.02)] * 6), RATE_HZ)
    analog_degrees = -6 * np.degrees(np.arctan(500 / 20) - np.arctan(500 / 20000))
    assert response.phase_degrees_at(500) == pytest.approx(analog_degrees, abs=15)


@pytest.mark.parametrize("corner_hz", [40, 700, 9000])
@pytest.mark.parametrize("db_per_octave", [6, 30, 48])
def test_a_pass_turns_the_phase_by_45_degrees_an_order_at_its_corner(corner_hz, db_per_octave):
    high = response_of(Curve(0, high_pass=(corner_hz, db_per_octave)), RATE_HZ)
    low = response_of(Curve(0, low_pass=(corner_hz, db_per_octave)), RATE_HZ)
    degrees = 45 * db_per_octave / 6
    assert high.phase_degrees_at(corner_hz) == pytest.approx(degrees, abs=1)
    assert low.phase_degrees_at(corner_hz) == pytest.approx(-degrees, abs=1)
    assert max(high.reach_db, low.reach_db) < 3.1  # so the view does not widen for a stopband


@pytest.mark.parametrize("side", ["low", "high"])
def test_the_drawn_line_holds_the_peak_and_the_dip_of_a_resonant_shelf(side):
    shelves = [(side, 997, 18, 20)]
    response = response_of(Curve(0, shelves=shelves), RATE_HZ)
    _, gain = sosfreqz(design(0, shelves=shelves).sos, np.geomspace(300, 3000, 9999), fs=RATE_HZ)
    gain_db = 20 * np.log10(abs(gain))
    ends_db = response.gain_db.min(), response.gain_db.max()
    assert ends_db == pytest.approx((gain_db.min(), gain_db.max()), abs=0.05)
