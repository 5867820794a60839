import copy
import pickle

import numpy as np
import pytest
from scipy import signal

from spectilt.dsp import Noise, Tilt, design
from spectilt.dsp.native_filter import layout_digest
from support.curves import FULLEST
from support.signals import DB_PER_OCTAVE, above, db, tone
from support.tilt import assert_silent, in_blocks, move, noise


@pytest.mark.parametrize("channels", [1, 2, 3, 8, 64])
@pytest.mark.parametrize(
    ("slope", "rate_hz", "edges"),
    [(-3, 48000, "exact"), (6, 8000, "shelf"), (-6, 384000, "exact"), (15, 44100, "cut")],
)
def test_matches_sosfilt_whatever_the_blocks(channels, slope, rate_hz, edges):
    samples = noise(12000, channels)
    wanted = signal.sosfilt(design(slope, rate_hz, edges=edges).sos, samples, axis=0)
    whole = Tilt(slope, rate_hz, channels, edges=edges).process(samples)
    assert np.abs(whole - wanted).max() < 1e-9 * np.abs(wanted).max()
    assert np.array_equal(in_blocks(Tilt(slope, rate_hz, channels, edges=edges), samples), whole)


@pytest.mark.parametrize("edges", ["shelf", "exact"])
def test_slope_zero_passes_every_bit(edges):
    samples = noise(20000, 2)
    tilt = Tilt(0, channels=2, edges=edges)
    assert np.array_equal(tilt.process(samples), samples)
    for slope in (-9, 0):
        tilt.slope_db_per_octave = slope
        glided = tilt.process(samples)
    assert np.array_equal(glided[4800:], samples[4800:])


def test_shapes_and_types_come_back_alike_and_the_input_is_kept():
    samples = noise(3000)
    wanted = Tilt(-3).process(samples)
    for given in (samples.astype("f4"), samples[:, None], samples.astype(">f8")):
        before, result = given.copy(), Tilt(-3).process(given)
        assert (result.shape, result.dtype.type) == (given.shape, given.dtype.type)
        assert result.ravel() == pytest.approx(wanted, abs=1e-5)
        assert np.array_equal(given, before)
    strided = np.asfortranarray(np.c_[samples, -samples])
    assert np.array_equal(Tilt(-3, channels=2).process(strided), np.c_[wanted, -wanted])


@pytest.mark.parametrize("rate_hz", [8000, 44100, 48000, 192000])
@pytest.mark.parametrize("edges", ["shelf", "exact"])
def test_jumps_of_slope_and_band_are_silent(rate_hz, edges):
    for start, end in [(-6, 6), (6, -6), (-5, -7), (7, 5), (11, 13), (13, 11)]:
        assert_silent(
            move(rate_hz, "slope_db_per_octave", end, slope_db_per_octave=start, edges=edges)
        )
    bands = [((20, 2e4), (200, 2e4)), ((20, 2e4), (20, 2e3)), ((20, 2e3), (20, 200))]
    for slope in (-6, 6):
        for start, end in [*bands, *(pair[::-1] for pair in bands)]:
            settings = {"slope_db_per_octave": slope, "band_hz": start, "edges": edges}
            assert_silent(move(rate_hz, "band_hz", end, **settings))


@pytest.mark.parametrize("tops_hz", [(80, 800), (200, 2000), (2000, 200), (2000, 20000)])
@pytest.mark.parametrize("slope", [-6, 0, 6])
def test_the_top_of_a_cut_jumps_without_a_burst(slope, tops_hz):
    start, end = ((20, top_hz) for top_hz in tops_hz)
    settings = {"slope_db_per_octave": slope, "band_hz": start, "edges": "cut"}
    assert_silent(move(48000, "band_hz", end, **settings))


@pytest.mark.parametrize("slope", [-6, 6])
def test_jumps_of_edges_and_pivot_are_silent(slope):
    for start, end in [("shelf", "exact"), ("exact", "cut"), ("cut", "shelf")]:
        assert_silent(move(48000, "edges", end, slope_db_per_octave=slope, edges=start))
    assert_silent(move(48000, "pivot_hz", 100, slope_db_per_octave=slope))


@pytest.mark.parametrize("edges", ["shelf", "exact"])
def test_a_sweep_over_all_whole_alphas_does_not_click(edges):
    tilt = Tilt(-3 * DB_PER_OCTAVE, channels=2, edges=edges, band_hz=(50, 2000), pivot_hz=100)
    blocks, output = np.split(tone(100, 4, 48000), 240), []
    alphas = np.clip(np.linspace(-6, 4, len(blocks)), -3, 3)
    for block, alpha in zip(blocks, alphas, strict=True):
        tilt.slope_db_per_octave = alpha * DB_PER_OCTAVE
        output.append(tilt.process(block))
    assert db(above(np.concatenate(output), 2000, 48000)[48000:]).max() < -70


@pytest.mark.parametrize("band_hz", [(20, 20000), (22, 19000), (100, 5000)])
def test_a_glide_or_a_cross_fade_is_the_same_whatever_the_blocks(band_hz):
    samples, results = noise(9000, 2), []
    for run in (Tilt.process, in_blocks):
        tilt = Tilt(-3, channels=2)
        tilt.process(samples[:100])
        tilt.slope_db_per_octave, tilt.band_hz = 5, band_hz
        results.append(run(tilt, samples))
    assert np.array_equal(*results)


@pytest.mark.parametrize(
    "change", [("slope_db_per_octave", 8), ("slope_db_per_octave", 5), ("band_hz", (30, 12000))]
)
def test_a_channel_on_its_own_glides_as_a_pair_does(change):
    tilt, samples = Tilt(-3, channels=3), np.tile(noise(6000, 1), 3)
    tilt.process(samples)
    setattr(tilt, *change)
    paired, _, alone = in_blocks(tilt, samples).T
    assert np.array_equal(paired, alone)


def test_reset_forgets_the_signal_and_ends_the_glide():
    samples, tilt = noise(2000), Tilt(-9)
    tilt.process(samples)
    tilt.slope_db_per_octave = 2
    tilt.process(samples[:50])
    tilt.reset()
    assert np.array_equal(tilt.process(samples), Tilt(2).process(samples))


def test_nan_and_infinity_count_as_silence():
    samples = noise(500)
    samples[[10, 20, 30]] = 0
    wanted = Tilt(-3).process(samples)
    samples[[10, 20, 30]] = np.nan, np.inf, -np.inf
    assert np.array_equal(Tilt(-3).process(samples), wanted)


def test_recovers_from_an_overflow():
    tilt = Tilt(-6)
    tilt.process(np.full(100, 1e308))
    tilt.process(np.zeros(10))
    assert np.all(np.isfinite(tilt.process(noise(100))))


def test_a_tail_ends_in_zeros_without_passing_through_denormals():
    tilt = Tilt(-6)
    tilt.process(noise(1000))
    tail = tilt.process(np.zeros(480000))
    assert not tail[-1000:].any()
    assert np.abs(tail[tail != 0]).min() > np.finfo(float).tiny


def test_bad_calls_are_refused_and_change_nothing():
    tilt = Tilt(-3, channels=2)
    for samples in (np.zeros(8), np.zeros((2, 8)), np.zeros((8, 2), int), 1.0):
        with pytest.raises(ValueError, match=r"^samples must"):
            tilt.process(samples)
    with pytest.raises(ValueError, match=r"^band_hz"):
        tilt.band_hz = (30000, 40000)
    assert tilt.band_hz == (20, 20000)
    with pytest.raises(ValueError, match=r"^channels must be a whole number from 1 to 64"):
        Tilt(-3, channels=65)


@pytest.mark.parametrize("tone_hz", [250, 4000])
@pytest.mark.parametrize("centre", [0, -9])
def test_a_swing_of_50_hz_given_frame_by_frame_arrives_whole_and_on_time(tone_hz, centre):
    samples = tone(tone_hz, 0.7, 48000)
    slopes = centre + 3 * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / 48000)
    output = Tilt(0, channels=2).process(samples, slope_db_per_octave=slopes)
    shelf = (tone_hz**2 + 20**2) / (tone_hz**2 + 2e4**2) * (1e6 + 2e4**2) / (1e6 + 20**2)
    wanted = slopes / DB_PER_OCTAVE * 10 * np.log10(shelf)
    assert np.abs(db(np.hypot(*output.T)) - wanted)[-4800:].max() < 0.5


@pytest.mark.parametrize("band_hz", [(20.1, 19900), (100, 5000)])
def test_slopes_frame_by_frame_do_not_depend_on_the_blocks_and_the_last_one_stays(band_hz):
    samples, results = noise(6000, 3), []
    slopes = np.repeat(np.random.default_rng(1).uniform(-18, 18, 1200), 5)
    for cuts in ([], [0, 1, 7, 64, 65, 1000, 5999]):
        tilt = Tilt(-3, channels=3, **FULLEST)
        tilt.process(samples[:100])
        tilt.band_hz = band_hz
        blocks = zip(np.split(samples, cuts), np.split(slopes, cuts), strict=True)
        results.append(np.vstack([tilt.process(x, slope_db_per_octave=s) for x, s in blocks]))
        assert tilt.slope_db_per_octave == slopes[-1]
    assert np.array_equal(*results)


def test_a_steady_slope_given_frame_by_frame_is_that_slope_from_the_first_sample():
    samples, tilt = noise(3000), Tilt(5)
    first = tilt.process(samples[:1000], slope_db_per_octave=np.full(1000, -8))
    wanted = signal.sosfilt(design(-8).sos, samples)
    error = np.r_[first, tilt.process(samples[1000:])] - wanted
    assert db(error).max() < db(wanted).max() - 80  # which is 0.001 dB


@pytest.mark.parametrize("edges", ["shelf", "exact"])
@pytest.mark.parametrize("band_hz", [(20, 20000), (20, 200), (2000, 20000)])
def test_each_slope_given_frame_by_frame_is_within_a_hundredth_of_a_db_of_its_design(
    band_hz, edges
):
    impulse = np.eye(1, 2**17)[0]
    hz = np.fft.rfftfreq(len(impulse), 1 / 48000)
    bins = hz.searchsorted(np.geomspace(20, 20000, 200))
    for slope in [-6.02, -6.0, 0.02, 6.0, 6.02, *np.random.default_rng(0).uniform(-12, 18, 8)]:
        tilt = Tilt(0, band_hz=band_hz, edges=edges)
        tilt.process(np.zeros(100))
        response = tilt.process(impulse, slope_db_per_octave=np.full(len(impulse), slope))
        wanted = design(slope, band_hz=band_hz, edges=edges).response(hz[bins])
        # Tapered, since a steep slope's rumble outlasts it.
        response *= np.cos(np.linspace(0, np.pi / 2, len(impulse)) ** 4 / (np.pi / 2) ** 3) ** 2
        assert np.abs(db(np.fft.rfft(response)[bins] / wanted)).max() < 0.01, slope


def test_the_band_glides_silently_while_slopes_are_given_frame_by_frame():
    samples, tilt = tone(100, 1, 48000), Tilt(-6, channels=2)
    before = tilt.process(samples[:36000])
    tilt.band_hz = (35, 12000)
    after = tilt.process(samples[36000:], slope_db_per_octave=np.full(12000, -6))
    assert db(above(np.r_[before, after], 2000, 48000)[30000:]).max() < db(before).max() - 70
    assert db(np.hypot(*after[-1])) == pytest.approx(
        db(design(-6, band_hz=(35, 12000)).response(100)), abs=0.01
    )


@pytest.mark.parametrize("slopes", [[0] * 7, 0, [0] * 7 + [19], [0] * 7 + [np.nan], ["0"] * 8])
def test_bad_slopes_are_refused_and_change_nothing(slopes):
    tilt = Tilt(-3)
    with pytest.raises(ValueError, match=r"^slope_db_per_octave must"):
        tilt.process(np.ones(8), slope_db_per_octave=slopes)
    assert np.array_equal(tilt.process(np.ones(8)), Tilt(-3).process(np.ones(8)))


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_carries_on_from_the_same_state_by_itself(clone):
    samples, tilt = noise(5000, 2), Tilt(-3, 44100, 2, **FULLEST)
    tilt.process(samples)
    tilt.slope_db_per_octave, tilt.bells = 4, [(300, 6, 2)]
    tilt.process(samples[:1001])
    twin, wanted = clone(tilt), tilt.process(samples)
    assert np.array_equal(twin.process(samples), wanted) and repr(twin) == repr(tilt)
    twin.slope_db_per_octave = -4
    assert not np.allclose(twin.process(samples), tilt.process(samples))

    source = Noise(channels=2, bells=[(300, 6, 2)])
    source.read(33)
    assert np.array_equal(clone(source).read(500), source.read(500))


def test_a_copy_keeps_the_slopes_table_wherever_it_lies_in_memory():
    samples, slopes, tilt = noise(500, 2), np.linspace(-5, 5, 500), Tilt(0, channels=2)
    tilt.process(samples, slope_db_per_octave=slopes)
    np.ones(2_000_000)  # once this is freed, glibc no longer gives each filter pages of its own
    twins = [copy.copy(tilt) for _ in range(12)]
    wanted = tilt.process(samples, slope_db_per_octave=slopes)
    for twin in twins:
        assert np.array_equal(twin.process(samples, slope_db_per_octave=slopes), wanted)


def test_a_pickle_of_another_layout_is_refused():
    pickled = pickle.dumps(Tilt(-3)).replace(layout_digest().encode(), b"0" * 64)
    with pytest.raises(ValueError, match="another version"):
        pickle.loads(pickled)
