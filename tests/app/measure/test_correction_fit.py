import numpy as np
import pytest
from scipy import signal

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.correction_fit import correct_room
from spectilt.app.measure.distance import distance_db, target_offset_db
from spectilt.app.measure.targets import HOUSE_CURVES, slope_target
from spectilt.dsp.analysis.response import FrequencyResponse
from spectilt.dsp.designs import design_curve
from support import simulated_seats
from support.simulated_rooms import RATE_HZ, peaking, random_room

HZ = np.geomspace(10, 22000, 1000)
TARGET = slope_target(-1)


def between(low_hz, high_hz):
    return (low_hz <= HZ) & (high_hz >= HZ)


def sections_db(sos):
    return 20 * np.log10(np.abs(signal.sosfreqz(sos, HZ, fs=RATE_HZ)[1]))


def room(*bells, slope=-1, roll_off=None):
    levels_db = 75 + slope * np.log2(HZ / 1000) + sum(sections_db(peaking(*b)) for b in bells)
    if roll_off:
        levels_db += sections_db(signal.butter(*roll_off, "high", fs=RATE_HZ, output="sos"))
    return FrequencyResponse(HZ, levels_db)


def boosts_db(correction):
    """Of the real biquads, from their mean in the midrange."""
    gain_db = sections_db(design_curve(correction.curve, RATE_HZ).sos)
    return gain_db - gain_db[between(*correction.level_hz)].mean()


@pytest.mark.parametrize("seed", range(2))
def test_a_random_room_is_corrected_safely_and_as_predicted(seed):
    impulse, _ = random_room(seed)
    response = FrequencyResponse.from_impulse(impulse, RATE_HZ)
    correction = correct_room(response, TARGET, detail="full", max_cut_db=24)
    filtered = signal.sosfilt(design_curve(correction.curve, RATE_HZ).sos, impulse)
    after = FrequencyResponse.from_impulse(filtered, RATE_HZ)
    measured_db = distance_db(after, TARGET, correction.range_hz)
    assert measured_db == pytest.approx(correction.after_db_rms, abs=0.02)
    assert measured_db < min(2.0, 0.6 * correction.before_db_rms)
    assert boosts_db(correction).max() <= 6
    assert boosts_db(correction)[between(0, correction.roll_off_hz)].max() < 0.4
    assert all(gain_db < 0 or q <= 2 for _, gain_db, q in correction.curve.bells)


@pytest.mark.parametrize(
    "response",
    [
        room(),
        room().with_gain(np.random.default_rng(0).normal(0, 0.7, len(HZ))),
        room(roll_off=(4, 60)),
        room((120, -15, 8)),
        room((90, -20, 8), (2500, -8, 10)),
    ],
    ids=["flat", "noisy", "rolled off", "a narrow dip", "two"],
)
def test_a_room_that_no_safe_filter_helps_gets_none(response):
    assert correct_room(response, TARGET).curve.is_flat


@pytest.mark.parametrize("dip", [(120, -15, 5), (60, -20, 8), (1000, -12, 6)])
@pytest.mark.parametrize(("detail", "broad_boost_db"), [("full", 2), ("auto", 1.5)])
def test_a_narrow_dip_gets_no_boost(dip, detail, broad_boost_db):
    correction = correct_room(room(dip, (5000, -4, 0.7)), TARGET, detail=detail)
    assert correction.boost_db > broad_boost_db
    assert np.interp(dip[0], HZ, boosts_db(correction)) < 0.5


def test_two_modes_get_two_bells():
    correction = correct_room(room((45, 10, 8), (110, 7, 5)), TARGET)
    assert (correction.curve.slope_db_per_octave, correction.curve.bends) == (0, ())
    np.testing.assert_allclose(correction.curve.bells, [(45, -10, 8), (110, -7, 5)], rtol=0.12)


@pytest.mark.parametrize("counts", [{}, {"bells": 0}, {"bends": 0, "bells": 0}])
def test_a_bass_hump_leaves_the_midrange_alone(counts):
    correction = correct_room(room((80, 10, 1)), TARGET, **counts)
    assert np.std(boosts_db(correction)[between(400, 12000)]) < 0.5
    assert correction.after_db_rms <= (correction.before_db_rms if counts else 0.5)


@pytest.mark.parametrize(("order", "hz"), [(2, 45), (4, 80), (4, 150)])
@pytest.mark.parametrize("slope", [-1, 1])
def test_the_roll_off_is_found_and_nothing_below_it_is_boosted(order, hz, slope):
    speaker = room(slope=slope, roll_off=(order, hz))
    rumble_db = np.where(between(0, 21), 80, 0)
    correction = correct_room(
        FrequencyResponse(HZ, np.maximum(speaker.levels_db, rumble_db)), TARGET
    )
    assert correction.roll_off_hz == pytest.approx(hz, rel=0.2)
    assert boosts_db(correction)[between(0, correction.roll_off_hz)].max() < 0.4


def test_a_subwoofer_is_corrected_between_its_two_roll_offs():
    low_pass_db = sections_db(signal.butter(4, 100, fs=RATE_HZ, output="sos"))
    response = room((50, 8, 5), roll_off=(4, 25)).with_gain(np.maximum(low_pass_db, -50))
    correction = correct_room(response, TARGET)
    assert correction.range_hz == pytest.approx((25, 100), rel=0.25)
    assert correction.level_hz == correction.speaker_hz == correction.range_hz
    at_30_db, at_50_db = np.interp([30, 50], HZ, boosts_db(correction))
    assert at_50_db - at_30_db == pytest.approx(-8, abs=1)
    assert boosts_db(correction)[~between(22, 130)].max() < 0.4


def test_the_roll_off_does_not_depend_on_the_target():
    response = room(roll_off=(2, 50))
    assert len({correct_room(response, t, bells=0).roll_off_hz for t in HOUSE_CURVES.values()}) == 1


@pytest.mark.parametrize("max_boost_db", [0, 3, 9])
def test_the_boost_is_capped(max_boost_db):
    response = room((100, -12, 0.8), (50, 9, 6), (6000, 5, 1))
    correction = correct_room(response, TARGET, max_boost_db=max_boost_db)
    assert boosts_db(correction).max() == pytest.approx(correction.boost_db, abs=0.05)
    assert max_boost_db - 0.5 < correction.boost_db <= max(max_boost_db, 0.25)
    assert correction.after_db_rms < correction.before_db_rms


@pytest.mark.parametrize(("options", "deepest_db"), [({}, 12), ({"max_cut_db": 5}, 5)])
def test_the_cut_is_capped(options, deepest_db):
    correction = correct_room(room((50, 12, 3), (55, 10, 6)), TARGET, **options)
    gain_db = sections_db(design_curve(correction.curve, RATE_HZ).sos)
    assert -deepest_db <= min(gain_db.min(), boosts_db(correction).min()) < 0.6 - deepest_db


@pytest.mark.parametrize(
    ("kind", "order", "hz", "plays_hz"),
    [("low", 2, 120, (25, 100)), ("low", 4, 80, (25, 70)), ("high", 4, 3000, (3500, 12000))],
)
def test_a_driver_keeps_its_level_and_its_crossover(kind, order, hz, plays_hz):
    crossover_db = sections_db(signal.butter(order, hz, kind, fs=RATE_HZ, output="sos"))
    peak_hz = np.sqrt(np.prod(plays_hz))
    response = room((peak_hz, 8, 3)).with_gain(np.maximum(crossover_db, -45))
    correction = correct_room(response, TARGET)
    gain_db = sections_db(design_curve(correction.curve, RATE_HZ).sos)
    assert correction.speaker_hz[kind == "low"] == pytest.approx(hz, rel=0.35)
    assert abs(gain_db[between(*plays_hz)].mean()) < 3
    assert np.interp(peak_hz, HZ, gain_db) < -4
    # The ends are rounded to two digits.
    widened_hz = np.multiply(correction.speaker_hz, (0.97, 1.03))
    assert boosts_db(correction)[~between(*widened_hz) & between(20, 20000)].max() < 0.4


def test_one_seats_correction_leaves_the_others_on_target():
    seats = [
        FrequencyResponse(simulated_seats.HZ, db).resampled()
        for db in simulated_seats.on_target_seats(200)[0]
    ]

    def added_db(**options):
        sos = design_curve(correct_room(seats[0], TARGET, **options).curve, RATE_HZ).sos
        gain_db = np.interp(seats[0].frequencies_hz, HZ, sections_db(sos))
        distances_db = [
            [distance_db(seat.with_gain(db), TARGET, (300, 12000)) for seat in seats[1:]]
            for db in (0, gain_db)
        ]
        return np.diff(np.mean(distances_db, axis=1))[0]

    # One room is too few for a fixed figure, which the benchmark holds for their mean.
    assert added_db() < added_db(detail="full") / 2


def test_the_spread_between_seats_says_whether_a_small_peak_is_cut():
    mean = room((1500, 3.5, 3), (60, 9, 5))
    apart_db = sections_db(peaking(1500, 6, 3))
    alike = [mean.with_gain(level_db) for level_db in (0, 20, -5)]
    unlike = [mean.with_gain(sign * apart_db) for sign in (1, 0, -1)]
    cuts_db = [
        np.interp([1500, 800], HZ, boosts_db(correct_room(mean, TARGET, seats=seats))) @ [-1, 1]
        for seats in (alike, unlike)
    ]
    assert cuts_db[1] < 0.7 < 2 < cuts_db[0]


def test_readings_of_one_room_predict_alike():
    response = FrequencyResponse.from_impulse(random_room(2)[0], RATE_HZ)
    errors_db = np.random.default_rng(0).normal(0, 1.5, (3, len(response.levels_db)))
    assert (
        np.ptp([correct_room(response.with_gain(db), TARGET).after_db_rms for db in errors_db])
        < 0.25
    )


def test_tilt_only_takes_out_a_tilt():
    correction = correct_room(room(slope=-2.2), TARGET, bends=0, bells=0)
    assert correction.curve.slope_db_per_octave == pytest.approx(1.2, abs=0.08)
    assert (correction.curve.bends, correction.curve.bells) == ((), ())


def test_what_lies_outside_the_range_is_left_alone():
    correction = correct_room(room((70, 9, 1), (3000, 6, 1)), TARGET, (30, 300))
    assert np.ptp(boosts_db(correction)[between(600, 20000)]) < 0.5
    assert correction.after_db_rms < 0.3


def test_a_peak_at_one_seat_is_cut_by_its_share():
    seats = [room((60, 9, 5)), room((60, -20, 5)), room()]
    power = np.mean([10 ** (seat.levels_db / 10) for seat in seats], axis=0)
    (bell,) = correct_room(FrequencyResponse(HZ, 10 * np.log10(power)), TARGET).curve.bells
    assert bell.gain_db == pytest.approx(-10 * np.log10((10**0.9 + 0.01 + 1) / 3), abs=0.7)


@pytest.mark.parametrize("name", HOUSE_CURVES)
def test_a_room_reaches_each_house_curve(name):
    response, target = room(slope=-0.5), HOUSE_CURVES[name]
    assert correct_room(response, target).after_db_rms < 0.35
    assert target_offset_db(response, target, (700, 1400)) == pytest.approx(75, abs=0.05)


def test_gaps_are_left_out_and_too_little_is_refused():
    masked = room((300, 8, 2)).with_gain(np.where(between(0, 90) | between(900, 1100), np.nan, 0))
    correction = correct_room(masked, TARGET, detail="full", sample_rate_hz=16000)
    assert correction.roll_off_hz == pytest.approx(90, abs=3)
    assert correction.after_db_rms < correction.before_db_rms / 5
    with pytest.raises(SpectiltError, match="widen"):
        correct_room(masked, TARGET, (30, 100))
