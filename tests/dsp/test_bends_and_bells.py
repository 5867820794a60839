"""Bends and bells in the running filter. Their design is tested in test_designs.py."""

from dataclasses import replace

import numpy as np
import pyloudnorm
import pytest
from scipy import signal

from spectilt.app.playback.parameters import PlaybackParameters, playback_of
from spectilt.app.render.chain import OfflineChain
from spectilt.app.settings import Settings
from spectilt.dsp import Noise, Tilt, design
from spectilt.dsp.analysis.loudness import LoudnessSpectrum
from spectilt.dsp.curve import Curve
from support.callback import CallbackDriver
from support.curves import FULLEST, random_curve
from support.signals import db, level_dbfs, pink, tone
from support.tilt import assert_silent, in_blocks, move, noise


def assert_runs_its_design(tilt, samples):
    wanted = signal.sosfilt(tilt.sos, samples, axis=0)
    assert np.abs(in_blocks(tilt, samples) - wanted).max() < 1e-7 * np.abs(wanted).max()


def test_any_curve_matches_sosfilt_whatever_the_blocks():
    random = np.random.default_rng(0)
    for rate_hz, edges, channels in zip(
        [8000, 44100, 48000, 384000] * 6, ["shelf", "exact", "cut"] * 8, [1, 2, 3] * 8, strict=True
    ):
        tilt = Tilt(sample_rate_hz=rate_hz, channels=channels, edges=edges, **random_curve(random))
        assert_runs_its_design(tilt, noise(6000, channels))


def test_a_flat_curve_passes_every_bit_and_so_does_one_whose_parts_have_gone():
    samples = noise(8000, 2)
    tilt = Tilt(0, channels=2, bends=[(100, 0)], bells=[(100, 0, 20)])
    assert np.array_equal(tilt.process(samples), samples)
    tilt.bends, tilt.bells = FULLEST["bends"], [(20, 24, 20), *FULLEST["bells"][1:]]
    assert not np.allclose(tilt.process(samples), samples)
    tilt.bends = tilt.bells = []
    assert np.array_equal(tilt.process(samples)[4000:], samples[4000:])


def change(name, start, end, rate_hz=48000, **others):
    return move(rate_hz, name, end, **{"slope_db_per_octave": 0, name: start, **others})


@pytest.mark.parametrize("edges", ["shelf", "exact"])
def test_bends_come_go_and_move_silently(edges):
    for bend in [(20, -6), (20, 6), (200, -6), (5000, 6)]:
        assert_silent(change("bends", [], [bend], edges=edges))
        assert_silent(change("bends", [bend], [], edges=edges))
    for start, end in [((200, 6), (200, -6)), ((60, -6), (110, -6)), ((5000, -6), (20, 3))]:
        assert_silent(change("bends", [start], [end], edges=edges))


def test_a_bend_far_below_hearing_comes_in_without_a_thump():
    _, overshoot_db, treble_db = change("bends", [], [(1, -6)])
    assert overshoot_db < 1 and treble_db < -70


@pytest.mark.parametrize("rate_hz", [8000, 48000])
def test_bells_come_and_go_silently(rate_hz):
    for bell in [(100, 12, 2), (100, -12, 4), (63, -6, 4), (130, -12, 8), (1000, 24, 0.1)]:
        assert_silent(change("bells", [], [bell], rate_hz))
        assert_silent(change("bells", [bell], [], rate_hz))


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ((50, 12, 4), (200, 12, 4)),  # right over the tone
        ((95, 12, 4), (105, 12, 4)),
        ((98, 12, 4), (102, 12, 4)),
        ((100, -12, 4), (110, -12, 4)),
        ((100, -24, 20), (102, -24, 20)),
        ((100, 24, 20), (100, -24, 20)),
        ((100, -3, 20), (100, -24, 20)),
        ((100, 24, 20), (100, 24, 0.1)),
        ((200, 24, 20), (200, 1, 0.1)),
        ((100, -24, 50), (101, -24, 50)),
        ((100, 24, 50), (100, -24, 50)),
        ((100, -3, 50), (100, -24, 50)),
        ((100, 24, 50), (100, 24, 0.1)),
        ((200, 24, 50), (200, 1, 0.1)),
    ],
)
def test_a_bell_jumps_without_overshoot_or_click(start, end):
    _, overshoot_db, treble_db = change("bells", [start], [end])
    assert overshoot_db < 1 and treble_db < -70


def test_a_narrow_bell_beside_a_tone_is_dragged_without_beating_and_arrives():
    random, (first, second) = np.random.default_rng(0), np.split(tone(100, 8, 8000), 2)
    for _ in range(30):
        hz, gains_db, qs = random.uniform(90, 110), random.uniform(-24, 24, 2), [20, 20]
        if random.random() < 0.5:
            gains_db[1], qs[random.integers(2)] = gains_db[0], random.choice([3, 8])
        steps = np.c_[[hz] * 30, np.linspace(*gains_db, 30), np.geomspace(*qs, 30).round(6)]
        tilt, output = Tilt(0, 8000, 2, bells=steps[:1]), []
        tilt.process(first)
        for bell, block in zip(steps, np.split(second, 133 * np.arange(1, 30)), strict=True):
            tilt.bells = [bell]
            output.append(tilt.process(block))
        envelope_db = db(np.hypot(*np.vstack(output).T))
        wanted_db = [db(design(0, 8000, bells=[bell]).response(100)) for bell in steps]
        assert envelope_db.max() < max(wanted_db) + 1, steps[[0, -1]]
        assert envelope_db[-1] == pytest.approx(wanted_db[-1], abs=0.01)


@pytest.mark.parametrize("name", ["bends", "bells"])
def test_deleting_from_the_middle_and_reordering_are_silent(name):
    parts = FULLEST[name]
    assert_silent(change(name, parts, parts[:2] + parts[3:]))
    assert_silent(change(name, parts, parts[::-1]))


def test_a_steeper_slope_carries_on_smoothly_when_a_bell_has_arrived():
    tilt, samples = Tilt(-5.9, channels=2, bells=[(50, 0, 4)]), tone(1000, 0.8, 48000)
    tilt.process(samples[:26000])
    tilt.slope_db_per_octave, tilt.bells = -6.0206, [(50, 1, 4)]
    output = tilt.process(samples[26000:28000])
    tilt.slope_db_per_octave = -7
    output = np.r_[output, tilt.process(samples[28000:])]
    assert np.abs(db(np.hypot(*output.T))).max() < 0.5  # the tone is at the pivot


def test_bends_follow_the_band_and_the_edges():
    settings = {"slope_db_per_octave": -1, "bends": [(50, 3), (400, -5)]}
    assert_silent(move(48000, "band_hz", (20, 300), **settings))
    assert_silent(move(48000, "edges", "exact", **settings))


@pytest.mark.parametrize("rate_hz", [8000, 48000])
def test_jumps_faster_than_the_glide_stay_bounded_and_end_at_the_last_curve(rate_hz):
    random, tilt = np.random.default_rng(3), Tilt(0, rate_hz)
    hz, highest = np.geomspace(1, rate_hz / 2, 500), 1.0
    for _ in range(80):
        for name, value in random_curve(random).items():
            setattr(tilt, name, value)
        highest = max(highest, np.abs(signal.sosfreqz(tilt.sos, hz, fs=rate_hz)[1]).max())
        assert (
            np.abs(tilt.process(random.normal(size=random.integers(1, rate_hz // 20)))).max()
            < highest
        )
    tilt.slope_db_per_octave, tilt.bends, tilt.bells = -1, FULLEST["bends"], FULLEST["bells"]
    tilt.process(np.zeros(4 * rate_hz))
    assert_runs_its_design(tilt, noise(6000))


def test_a_resonance_cannot_be_pumped_by_moving_it_at_twice_its_frequency():
    tilt, peaks = Tilt(0, 8000, bells=[(5, 24, 20)]), []
    tilt.process(tone(5, 4, 8000)[:, 0])
    for turn in range(400):
        tilt.bells = [(5.01 if turn % 2 else 4.99, 24, 20)]
        peaks.append(np.abs(tilt.process(np.zeros(400))).max())
    assert max(peaks[-20:]) < max(peaks[:20]) / 10


def test_the_lists_read_back_as_given_and_a_bad_one_changes_nothing():
    tilt = Tilt(0, 8000, bends=[(9000, 1)], bells=[(9000, 3, 1), (100, 3, 1)])
    with pytest.raises(ValueError, match=r"^bells\[0\].q must be a number from 0.1 to 50"):
        tilt.bells = [(100, 3, 51)]
    assert (tilt.bends, tilt.bells) == (((9000, 1),), ((9000, 3, 1), (100, 3, 1)))


def test_noise_has_its_level_on_any_curve():
    random, omegas = np.random.default_rng(4), 2 * np.arctan(np.exp(np.linspace(-16, 7, 12000)))
    narrow = [{"bells": [(hz, 24, 20)]} for hz in np.geomspace(20, 20000, 12)]
    for settings in narrow + [random_curve(random) for _ in range(12)]:
        edges = str(random.choice(["shelf", "exact", "cut"]))
        gain = Noise(sample_rate_hz=44100, edges=edges, **settings).response(omegas * 22050 / np.pi)
        power = np.mean(np.abs(gain) ** 2 * np.sin(omegas)) * 23 / np.pi
        assert 10 * np.log10(2 * power) == pytest.approx(-20, abs=0.05), settings


def test_the_narrowest_bell_puts_the_level_of_noise_only_a_little_off():
    omegas = 2 * np.arctan(np.exp(np.linspace(-16, 7, 30000)))
    for hz in np.linspace(1000, 1006, 5):
        noise_source = Noise(0, 44100, band_hz=(900, 1100), edges="cut", bells=[(hz, 24, 50)])
        gain = noise_source.response(omegas * 22050 / np.pi)
        power = np.mean(np.abs(gain) ** 2 * np.sin(omegas)) * 23 / np.pi
        assert 10 * np.log10(2 * power) == pytest.approx(-20, abs=0.7)


@pytest.mark.parametrize("rate_hz", [44100, 192000])
@pytest.mark.parametrize(("hz", "gain_db"), [(20, 24), (20, -24), (20000, 24), (20000, -24)])
def test_the_narrowest_bell_is_the_cookbooks(hz, gain_db, rate_hz):
    a, omega, samples = 10 ** (gain_db / 40), 2 * np.pi * hz / rate_hz, noise(rate_hz)
    width, middle = np.sin(omega) / (2 * 50), -2 * np.cos(omega)
    zeros, poles = ([1 + each, middle, 1 - each] for each in (width * a, width / a))
    wanted = signal.lfilter(zeros, poles, samples, axis=0)
    played = Tilt(0, rate_hz, bells=[(hz, gain_db, 50)]).process(samples)
    assert np.abs(played - wanted).max() < 1e-7 * wanted.std()


def test_the_samples_of_noise_have_that_level_from_the_start_with_a_narrow_bell():
    samples = Noise(0, 8000, 64, seed=1, bells=[(1000, 24, 20)], bends=[(100, -2)]).read(80000)
    assert level_dbfs(samples) == pytest.approx(-20, abs=0.05)
    starts = [Noise(-3, 8000, 64, seed=s, bells=[(30, 24, 20)]).read(400) for s in range(8)]
    assert level_dbfs(np.hstack(starts)) == pytest.approx(-20, abs=0.5)


@pytest.mark.parametrize(
    "parts", [FULLEST, {"bends": [(30, -6)]}, {"bends": [(100, 6)]}, {"bells": [(2000, 24, 20)]}]
)
def test_live_noise_never_swells_and_is_soon_at_its_level_as_parts_come_and_go(parts):
    plain = PlaybackParameters()
    driver, runs = CallbackDriver(plain, channels=8), []
    driver.run(9600, 4800)
    for playback in [replace(plain, noise=replace(plain.noise, **parts)), plain] * 8:
        driver.set(playback)
        runs.append(driver.run(9600, 4800))
    for direction in (runs[::2], runs[1::2]):
        levels = [level_dbfs(part) for part in np.split(np.hstack(direction), 10)]
        assert min(levels) > -26 and max(levels) < -19
        assert levels[5:] == pytest.approx([-20] * 5, abs=1)


def test_auto_gain_keeps_the_loudness_on_any_curve():
    random, samples, meter = (
        np.random.default_rng(5),
        pink(6, 48000)[:, None],
        pyloudnorm.Meter(48000),
    )
    spectrum, wanted = LoudnessSpectrum(48000), meter.integrated_loudness(samples)
    spectrum.feed(samples)
    narrow = [
        {"slope_db_per_octave": 0, "bells": [(hz, 24, 20)]} for hz in (300, 1000, 9000, 19000)
    ]
    for settings in narrow + [random_curve(random) for _ in range(8)]:
        playback = PlaybackParameters(source="file", tilt=Curve(**settings), auto_gain=True)
        output = OfflineChain(playback, 48000, 1, spectrum).process(samples)
        assert meter.integrated_loudness(output) == pytest.approx(wanted, abs=1), settings


@pytest.mark.parametrize("rate_hz", [8000, 22050, 37000, 96000, 384000])
def test_auto_gain_leaves_a_flat_curve_bit_for_bit_at_any_rate(rate_hz):
    samples, spectrum = np.cumsum(noise(20000, 1), axis=0), LoudnessSpectrum(rate_hz)
    spectrum.feed(samples)
    chain = OfflineChain(PlaybackParameters(source="file", auto_gain=True), rate_hz, 1, spectrum)
    assert np.array_equal(chain.process(samples), samples)


def test_the_callback_plays_them_and_bypass_ends_bit_for_bit_dry():
    settings = Settings(source="input", slope_db_per_octave=-1, auto_gain=False).changed(**FULLEST)
    samples, driver = tone(300, 1, 48000, 0.1).astype("f4"), CallbackDriver(playback_of(settings))
    gain_db = db(np.hypot(*driver.run(samples)[-1]) / 0.1)
    assert gain_db == pytest.approx(design(-1, **FULLEST).ideal_db(300), abs=0.1)
    driver.set(playback_of(settings.changed(bypass=True, auto_gain=True)))
    dry = CallbackDriver(PlaybackParameters(source="input", tilt=Curve(0))).run(samples)
    assert np.array_equal(driver.run(samples)[4800:], dry[4800:])
