import numpy as np
import pytest
import soundfile

from spectilt.app.errors import SpectiltError
from spectilt.app.shape.long_term_spectrum import read_long_term_spectrum
from spectilt.app.shape.match import Match
from support.curves import curve_db
from support.music import KNOWN, RATE_HZ, shaped, song

HZ = np.geomspace(30, 16000, 200)


@pytest.fixture
def spectrum(tmp_path):
    def of(samples, name="track.wav", rate_hz=RATE_HZ, **options):
        options = options if name.endswith("mp3") else {"subtype": "FLOAT"}
        soundfile.write(tmp_path / name, samples, rate_hz, **options)
        return read_long_term_spectrum(tmp_path / name)

    return of


def gain_db(curve, hz=HZ):
    return curve_db(hz, RATE_HZ, curve.slope_db_per_octave, curve.bends)


def assert_recovers(match, known):
    np.testing.assert_allclose(gain_db(match.curve), curve_db(HZ, RATE_HZ, **known), atol=0.3)


def test_known_curves_are_recovered(spectrum):
    rng, original = np.random.default_rng(3), spectrum(song())
    for count in 0, 2, 4:
        bends = np.c_[60 * 120 ** rng.random(count), rng.uniform(-3, 3, count)].tolist()
        known = {"slope_db_per_octave": rng.uniform(-3, 3), "bends": bends}
        match = Match(original, spectrum(shaped(song(), **known)))
        assert_recovers(match, known)
        assert len(match.curve.bends) <= count + 1


def test_a_curve_is_recovered_from_other_noise_at_another_rate_and_level(spectrum):
    rng = np.random.default_rng(4)
    original = 0.1 * rng.standard_normal((30 * RATE_HZ, 2))
    reference = shaped(0.001 * rng.standard_normal((30 * 48000, 2)), **KNOWN, rate_hz=48000)
    assert_recovers(Match(spectrum(original), spectrum(reference, rate_hz=48000)), KNOWN)


def beats(seed, slope, rate_hz, channels):
    """Ten seconds of a dark mix. Each seed has the same balance, and differs by chance."""
    hz, seconds = np.fft.rfftfreq(10 * rate_hz, 1 / rate_hz), np.arange(10 * rate_hz) / rate_hz
    gain = (
        (np.clip(hz, 20, 20000) / 1000) ** ((slope - 4.5) / 6.0206) * hz**4 / np.hypot(hz**4, 30**4)
    )
    white = np.random.default_rng(seed).standard_normal((channels, len(seconds)))
    return (np.fft.irfft(np.fft.rfft(white) * gain) * (0.3 + np.exp(-10 * (seconds % 0.5)))).T


@pytest.mark.parametrize(
    ("slope", "rates_hz", "channels"),
    [
        (1, (44100, 44100), (1, 2)),
        (-1, (44100, 44100), (2, 1)),
        (-2, (44100, 48000), (2, 2)),
        (0.5, (48000, 22050), (1, 1)),
        (2, (32000, 44100), (2, 1)),
        (0, (44100, 48000), (1, 2)),
    ],
)
def test_tracks_that_differ_by_a_slope_get_that_slope(spectrum, slope, rates_hz, channels):
    tracks = zip((1, 2), (0, slope), rates_hz, channels, strict=True)
    curve = Match(*(spectrum(beats(*each), rate_hz=each[2]) for each in tracks)).curve
    assert curve.slope_db_per_octave == pytest.approx(slope, abs=0.1)
    assert not curve.bends


def test_one_bend_between_two_recordings_comes_back_as_one(spectrum):
    reference = shaped(beats(2, 0, RATE_HZ, 2), 0.5, [(2000, -2)])
    curve = Match(spectrum(beats(1, 0, RATE_HZ, 2)), spectrum(reference)).curve
    assert curve.slope_db_per_octave == pytest.approx(0.5, abs=0.2)
    assert curve.bends == (pytest.approx((2000, -2), rel=0.3),)


def test_a_song_already_matches_itself(spectrum):
    assert Match(spectrum(song()), spectrum(0.3 * song())).curve.is_flat


def test_silence_and_its_hiss_do_not_count(spectrum):
    reference = shaped(song(), **KNOWN)
    hiss = (
        10 ** (-45 / 20) * reference.std() * np.random.default_rng(1).standard_normal(30 * RATE_HZ)
    )
    padded = np.concatenate([np.zeros(10 * RATE_HZ), reference, hiss])
    assert_recovers(Match(spectrum(song()), spectrum(padded)), KNOWN)
    # The hiss would have shown in the treble of a plain average.
    treble = [np.abs(np.fft.rfft(x)[-len(x) // 6 :]) ** 2 / len(x) for x in (reference, padded)]
    assert treble[1].sum() > 1.2 * treble[0].sum()


@pytest.mark.parametrize("cut", ["song", "reference"])
def test_an_empty_top_does_not_count(spectrum, cut):
    tracks = {"song": song(), "reference": shaped(song(), **KNOWN)}
    below = np.fft.rfftfreq(len(song()), 1 / RATE_HZ) < 11000
    tracks[cut] = np.round(np.fft.irfft(np.fft.rfft(tracks[cut]) * below) * 2**15) / 2**15
    assert_recovers(Match(*map(spectrum, tracks.values())), KNOWN)


def test_a_poor_mp3_is_compared_only_below_its_cut(spectrum):
    poor = spectrum(song(), "track.mp3", compression_level=0.9, bitrate_mode="CONSTANT")
    match = Match(spectrum(song()), poor)
    assert poor.power[-6:].sum() < 1e-3 * match.song.power[-6:].sum()
    assert 8000 < match.range_hz[1] < 15000
    # What is left is the encoder's own noise, which is really in the file.
    assert np.abs(gain_db(match.curve)).max() < 1


def test_a_reference_at_a_low_rate_is_compared_only_as_far_as_it_goes(spectrum):
    bins = np.fft.rfft(shaped(song(), -1))
    match = Match(
        spectrum(song()), spectrum(np.fft.irfft(bins[: len(bins) // 4 + 1]), rate_hz=11025)
    )
    assert 4000 < match.range_hz[1] < 5512
    assert_recovers(match, {"slope_db_per_octave": -1})


def test_rumble_is_not_raised_to_the_level_of_another_songs_bass(spectrum):
    thin = shaped(song(), 6, [(20, 6), (120, -6), (120, -6)])
    match = Match(spectrum(thin), spectrum(song()))
    low_db, note_db = gain_db(match.curve, np.array([20, match.song.lowest_note_hz]))
    assert low_db - note_db < 4.5 * np.log2(match.song.lowest_note_hz / 20) + 1


def test_a_drastic_curve_is_told_of(spectrum):
    match = Match(spectrum(song()), spectrum(shaped(song(), 3)))
    assert "far apart" in match.notices(100)[0]
    assert not match.notices(30)


def test_the_amount_scales_the_gain(spectrum):
    match = Match(spectrum(song()), spectrum(shaped(song(), **KNOWN)))
    np.testing.assert_allclose(gain_db(match.at(40).curve), 0.4 * gain_db(match.curve), atol=0.01)
    assert not gain_db(match.at(0).curve).any()
    differences_db = [match.difference_db(match.at(amount).curve) for amount in (0, 50, 100)]
    assert differences_db == pytest.approx(np.array([1, 0.5, 0]) * match.difference_db(), abs=0.1)


def test_an_inverted_channel_cancels_nothing(spectrum):
    stereo = spectrum(np.c_[song(), -song()])
    np.testing.assert_allclose(stereo.power, spectrum(song()).power, rtol=1e-6)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.zeros(3 * RATE_HZ), "is silent"),
        (np.full(100, 0.1), "too short"),
        (0.5 * np.sin(np.arange(3 * RATE_HZ) / 7), "less than 2 octaves"),
    ],
)
def test_what_has_no_balance_is_refused(spectrum, samples, cause):
    with pytest.raises(SpectiltError, match=cause):
        Match(spectrum(song()), spectrum(samples))
