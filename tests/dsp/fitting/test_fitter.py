import numpy as np
import pytest
from scipy import optimize

from spectilt.dsp.fitting.fitter import Ceiling, FilterLimits, FitLimits, fit_curve, fit_sections
from spectilt.dsp.fitting.least_squares import minimise
from spectilt.dsp.fitting.shapes import bends_db, sections_db
from spectilt.dsp.ideal import shelf_db
from spectilt.dsp.kernels.cookbook import BELL, HIGH_SHELF, LOW_SHELF
from support.curves import curve_db

HZ = np.geomspace(25, 16000, 220)
ANY_BELL = FilterLimits(BELL, (20, 20000), (-18, 18), (0.3, 10))


def gain_db(curve):
    return curve_db(HZ, 48000, curve.slope_db_per_octave, curve.bends, curve.bells)


def largest_error_db(curve, wanted_db):
    error_db = gain_db(curve) - wanted_db
    return np.abs(error_db - error_db.mean()).max()


@pytest.mark.parametrize("kind", [None, BELL, LOW_SHELF, HIGH_SHELF])
def test_the_derivatives_are_the_finite_differences(kind):
    def shape(rows):
        if kind is None:
            return bends_db(rows, HZ, 20000, 700)
        return sections_db(np.array([kind]), rows, HZ, np.linspace(44100, 96000, len(HZ)))

    row = np.array([[-5.0, np.log(7000), np.log(3)]])
    for column, step in enumerate(1e-6 * np.eye(3)):
        difference = (shape(row + step)[0] - shape(row - step)[0]) / 2e-6
        np.testing.assert_allclose(shape(row)[1][:, column], difference, atol=1e-6)


def test_the_bounded_minimum_is_scipys():
    matrix, wanted = np.random.default_rng(0).standard_normal((2, 6, 30))
    bounds = np.full(6, -0.1), np.full(6, 0.1)
    found, left = minimise(lambda x: (x @ matrix - wanted[0], matrix), np.zeros(6), *bounds, 50)
    expected = optimize.lsq_linear(matrix.T, wanted[0], bounds)
    assert np.any(expected.active_mask)
    np.testing.assert_allclose(found, expected.x, atol=1e-3)
    assert left @ left == pytest.approx(2 * expected.cost, rel=1e-4)


def test_a_high_exponent_comes_near_to_chebyshevs_polynomial():
    x = np.linspace(-1, 1, 200)
    powers, free = x ** np.arange(4)[:, None], np.full(4, np.inf)
    _, left = minimise(lambda c: (c @ powers - x**4, powers), np.zeros(4), -free, free, 200, 32)
    assert np.abs(left).max() == pytest.approx(1 / 8, rel=0.1)  # least squares leaves 0.22


@pytest.mark.parametrize("seed", range(12))
def test_a_slope_with_bends_is_recovered(seed):
    random = np.random.default_rng(seed)
    bends = np.c_[50 * 200 ** random.random(3), random.uniform(-4, 4, 3)][: seed % 4]
    wanted_db = curve_db(HZ, 48000, random.uniform(-3, 3), bends) + 40
    curve = fit_curve(HZ, wanted_db, FitLimits(bends=3))
    assert largest_error_db(curve, wanted_db) < 0.3
    assert len(curve.bends) <= len(bends)


def test_bells_are_recovered_and_nothing_else_is_added():
    bells = [(63, -6, 4), (900, 3, 1), (9000, -4, 2)]
    limits = FitLimits(sections=10, section_limits=(ANY_BELL,))
    curve = fit_curve(HZ, curve_db(HZ, 48000, 0, bells=bells), limits)
    assert (curve.slope_db_per_octave, curve.bends) == (0, ())
    np.testing.assert_allclose(curve.bells, bells, rtol=0.03)


def test_a_shelf_is_recovered_beside_a_bell():
    shelf, bell = ("low", 105, 5.5, 0.7), (3000, -4, 2)
    wanted_db = shelf_db(*shelf, HZ, 48000) + curve_db(HZ, 48000, 0, bells=[bell])
    kinds = ANY_BELL, ANY_BELL._replace(kind=LOW_SHELF)
    limits = FitLimits(max_slope_db_per_octave=0, bends=0, sections=5, section_limits=kinds)
    curve = fit_curve(HZ, wanted_db, limits)
    assert (curve.shelves, curve.bells) == ((shelf,), (bell,))


def test_a_minimax_fit_keeps_every_point_within_the_tolerance_with_its_level():
    kinds = ANY_BELL, FilterLimits(HIGH_SHELF, (20, 20000), (-12, 12), (0.7, 0.7))
    limits = FitLimits((20, 20000), 0, 0, 10, kinds, True, 0, tolerance_db=0.1, gain_cost_db=0)
    wanted_db, ones = 7 - 2 * np.log2(HZ), np.ones(len(HZ))
    sections, level_db = fit_sections(HZ, wanted_db, limits, ones, 48000 * ones)
    bells = [each[1:] for each in sections if each.kind == BELL]
    got_db = curve_db(HZ, 48000, 0, bells=bells) + level_db
    got_db += sum(shelf_db("high", *s[1:], HZ, 48000) for s in sections if s.kind == HIGH_SHELF)
    np.testing.assert_allclose(got_db, wanted_db, atol=0.1)


def test_gaps_and_points_of_no_weight_are_ignored():
    wanted_db = np.where(HZ > 8000, -60, np.where(HZ < 60, np.nan, curve_db(HZ, 48000, -2)))
    curve = fit_curve(HZ, wanted_db, FitLimits(), weights=1.0 * (HZ <= 8000))
    assert (curve.slope_db_per_octave, curve.bends) == (-2, ())
    with pytest.raises(ValueError, match="finite"):
        fit_curve(HZ, wanted_db * np.nan, FitLimits())


def test_the_ceiling_holds():
    reference, wanted_db = HZ > 1000, curve_db(HZ, 48000, -3)
    ceiling = Ceiling(np.full(len(HZ), 8.0), reference)
    fitted_db = gain_db(fit_curve(HZ, wanted_db, FitLimits(), ceiling=ceiling))
    assert fitted_db.max() - fitted_db[reference].mean() == pytest.approx(8, abs=0.1)
