import itertools

import numpy as np
import pytest
from scipy import signal

from spectilt.dsp import design
from support.curves import curve_db, random_curve
from support.signals import DB_PER_OCTAVE, db

RATES_HZ = [8000, 11025, 16000, 22050, 32000, 44100, 48000, 96000, 192000, 384000]
ALPHAS = np.linspace(-1, 1, 11)


def measured_db(filter_design, hz):
    return db(signal.sosfreqz(filter_design.sos, hz, fs=filter_design.sample_rate_hz)[1])


def line_error_db(alpha, rate_hz, band_hz=(20, 20000), pivot_hz=1000):
    made = design(alpha * DB_PER_OCTAVE, rate_hz, band_hz, "exact", pivot_hz)
    hz = np.geomspace(band_hz[0], min(band_hz[1], 0.4536 * rate_hz), 300)
    return np.abs(measured_db(made, hz) - alpha * db(hz / pivot_hz)).max()


def shelf_error_db(alpha, rate_hz, band_hz=(20, 20000), pivot_hz=1000):
    made = design(alpha * DB_PER_OCTAVE, rate_hz, band_hz, "shelf", pivot_hz)
    low, high = band_hz[0], min(band_hz[1], 0.4536 * rate_hz)
    hz = np.r_[pivot_hz, np.geomspace(low / 30, 0.4536 * rate_hz, 300)]
    shelf = 10 * alpha * np.log10((hz**2 + low**2) / (hz**2 + high**2))
    return np.abs(measured_db(made, hz) - (shelf - shelf[0])).max()


def random_settings(count):
    random = np.random.default_rng(1)
    for _ in range(count):
        rate_hz = random.choice(RATES_HZ)
        low, high, pivot = np.exp(random.uniform(0, np.log(0.4536 * rate_hz), 3))
        yield random.uniform(-1, 1), rate_hz, (min(low, high), max(low, high)), pivot


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_accuracy_over_the_default_band(rate_hz):
    assert max(line_error_db(alpha, rate_hz) for alpha in ALPHAS) < 0.02
    assert line_error_db(-0.5, rate_hz) < 0.01
    assert max(shelf_error_db(alpha, rate_hz) for alpha in ALPHAS) < 0.1
    assert max(line_error_db(3 * alpha, rate_hz) for alpha in ALPHAS) < 0.06


def test_accuracy_over_any_band_and_pivot():
    widest = [(a, 384000, (1, 174000), pivot) for a in ALPHAS for pivot in (1, 1000, 174000)]
    for alpha, *rest in [*random_settings(200), *widest]:
        assert line_error_db(alpha, *rest) < 0.02, (alpha, rest)
        assert line_error_db(-0.5, *rest) < 0.01, rest
        assert shelf_error_db(alpha, *rest) < 0.1, (alpha, rest)


@pytest.mark.parametrize("edges", ["shelf", "exact"])
def test_stable_and_minimum_phase_in_ten_biquads_for_each_unit_of_alpha(edges):
    for alpha, *rest in random_settings(100):
        for each in (alpha, 3 * alpha, np.sign(alpha)):
            sos = design(each * DB_PER_OCTAVE, rest[0], rest[1], edges, rest[2]).sos
            assert len(sos) == 10 * np.ceil(abs(each))
            roots = [np.roots(half) for row in sos for half in (row[:3], row[3:])]
            assert np.abs(np.concatenate(roots)).max() < 1, (each, rest)


@pytest.mark.parametrize("edges", ["shelf", "exact"])
def test_poles_do_not_move_with_alpha(edges):
    poles = [design(a * DB_PER_OCTAVE, edges=edges).sos[:, 3:] for a in ALPHAS]
    assert all(np.array_equal(each, poles[0]) for each in poles)


def test_phase_is_alpha_times_a_right_angle():
    response = design(-DB_PER_OCTAVE / 2, edges="exact").response([300, 500])
    assert np.degrees(np.angle(response)) == pytest.approx(-45, abs=1)


def test_response_is_that_of_the_coefficients():
    made, hz = design(8, edges="cut"), np.geomspace(10, 23000, 50)
    assert made.response(hz) == pytest.approx(signal.sosfreqz(made.sos, hz, fs=48000)[1], rel=1e-6)


def test_cut_is_the_line_times_butterworth_edges():
    made, hz = design(-3, 48000, (200, 5000), "cut"), np.geomspace(200, 5000, 100)
    edges = [signal.butter(6, f, k, fs=48000, output="sos") for f, k in ((200, "hp"), (5000, "lp"))]
    wanted = -3 * np.log2(hz / 1000) + db(signal.sosfreqz(np.vstack(edges), hz, fs=48000)[1])
    assert measured_db(made, hz) == pytest.approx(wanted, abs=0.02)
    assert made.ideal_db(hz) == pytest.approx(wanted, abs=1e-6)
    below, above = np.diff(measured_db(made, [50, 100, 7500, 15000]))[::2]
    assert below > 24 and above < -24


def test_tolerance_chooses_the_least_order_that_holds_it():
    hz = np.geomspace(20, 20000, 500)

    def error_db(made):
        return np.abs(measured_db(made, hz) + 3 * np.log2(hz / 1000)).max()

    for tolerance_db in (1, 0.1, 0.01):
        made = design(-3, edges="exact", tolerance_db=tolerance_db)
        smaller = design(-3, edges="exact", order=2 * (len(made.sos) - 2) - 2)
        assert error_db(made) <= tolerance_db < error_db(smaller)


def test_a_top_above_nyquist_is_lowered():
    assert design(-3, 16000).curve.band_hz == (20, pytest.approx(0.4536 * 16000))


@pytest.mark.parametrize(
    "bad",
    [
        {"slope_db_per_octave": 19},
        {"slope_db_per_octave": float("nan")},
        {"slope_db_per_octave": "pink"},
        {"sample_rate_hz": 0},
        {"band_hz": (200, 100)},
        {"band_hz": (0, 100)},
        {"band_hz": 100},
        {"band_hz": (30000, 40000)},
        {"edges": "soft"},
        {"pivot_hz": -1},
        {"order": 7},
        {"tolerance_db": 1e-9},
        {"bends": [(100, 1)] * 7},
        {"bends": (100, 1)},
        {"bends": [(100, 6.1)]},
        {"bends": None},
        {"bells": [(100, 1)]},
        {"bells": [(100, 1, 1)] * 21},
        {"bells": [(100, 25, 1)]},
        {"bells": [(100, 1, 0)]},
        {"bells": [(float("nan"), 1, 1)]},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=rf"^{next(iter(bad))}\S* must"):
        design(**{"slope_db_per_octave": -3, **bad})


def test_bends_and_bells_are_within_a_tenth_of_a_db_of_their_formulas():
    random = np.random.default_rng(2)
    for rate_hz, edges in itertools.product(RATES_HZ * 3, ["shelf", "exact"]):
        top_hz = min(20000, 0.4536 * rate_hz)
        settings = random_curve(random, top_hz) | {"edges": edges}
        made, hz = design(sample_rate_hz=rate_hz, **settings), np.geomspace(20, top_hz, 300)
        wanted = curve_db(hz, rate_hz, **settings)
        assert np.abs(measured_db(made, hz) - wanted).max() < 0.1, (rate_hz, settings)
        assert made.ideal_db(hz) == pytest.approx(wanted, abs=1e-4)
        assert made.error_db() < 0.1


@pytest.mark.parametrize("edges", ["shelf", "exact", "cut"])
@pytest.mark.parametrize("change", [-6.03, -3, 3, 6.03])
def test_six_bends_alike_add_up_their_errors_to_under_a_tenth_of_a_db(change, edges):
    for rate_hz, hz in itertools.product([8000, 44100, 384000], [20, 300, 3000, 19000]):
        made = design(np.sign(change) * 6, rate_hz, edges=edges, bends=[(hz, change)] * 6)
        assert made.error_db() < 0.1, (rate_hz, hz)


def test_bends_anywhere_are_stable_and_minimum_phase():
    places_hz, bands_hz = [1, 2000, 20000, 384000], [(20, 2000), (20, 20000)]
    for hz, band_hz, edges in itertools.product(places_hz, bands_hz, ["shelf", "exact"]):
        bends = [(hz, change) for change in (-6.03, -2, 2, 6.03)]
        made = design(0, 48000, band_hz, edges, bends=bends)
        roots = [np.roots(half) for row in made.sos for half in (row[:3], row[3:])]
        assert np.abs(np.concatenate(roots)).max() < 1 and made.error_db() < 0.1


def test_only_bends_and_bells_that_do_something_take_biquads():
    bends, bells = [(100, 0), (200, 1)], [(50, 0, 1), (60, 3, 1), (5000, 12, 1)]
    assert len(design(-3, 48000, bends=bends, bells=bells).sos) == 10 + 10 + 2
    assert len(design(-3, 8000, bends=bends, bells=bells).sos) == 10 + 10 + 1


def test_a_bend_above_what_the_rate_can_carry_leaves_a_shelf_as_it_was():
    hz = np.geomspace(20, 3999, 50)
    assert measured_db(design(0, 8000, bends=[(10000, 6)]), hz) == pytest.approx(0, abs=1e-6)
