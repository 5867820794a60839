import tracemalloc

import numpy as np
import pytest
import soundfile
from mutagen.mp4 import MP4
from scipy.signal import lfilter
from scipy.signal.windows import tukey

from spectilt.app.errors import CancelledError, SpectiltError
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.batch import plan_batch, run_batch
from spectilt.app.render.chain import OfflineChain
from spectilt.app.render.process import process_file
from spectilt.dsp.analysis.loudness import LoudnessSpectrum
from spectilt.dsp.curve import Curve
from spectilt.dsp.limiter import CEILING_DBTP
from support.audio_files import load, noise, read_all, save, tilted, tones, true_peak_db

DARKER = PlaybackParameters(source="file", tilt=Curve(-3.0))


def loud_master(path):
    """A second of dense, saturated noise at -1 dBTP."""
    samples = np.tanh(lfilter([1], [1, -0.9], noise(44100, level=1), axis=0) / 3)
    samples *= tukey(len(samples), 0.2)[:, None]
    return save(path, samples * 10 ** ((-1 - true_peak_db(samples)) / 20), 44100, "PCM_16")


@pytest.mark.parametrize(
    ("ending", "subtype", "channels", "rate", "tolerance"),
    [
        ("wav", "PCM_U8", 1, 8000, 1.5 / 2**7),
        ("wav", "PCM_16", 2, 44100, 1.5 / 2**15),
        ("wav", "PCM_24", 64, 48000, 2**-23),
        ("wav", "PCM_32", 3, 96000, 1e-9),
        ("wav", "FLOAT", 2, 384000, 1e-7),
        ("wav", "DOUBLE", 7, 48000, 1e-9),
        ("flac", "PCM_24", 6, 48000, 2**-23),
        ("aiff", "PCM_16", 2, 44100, 1.5 / 2**15),
    ],
)
def test_the_output_is_the_tilted_input(tmp_path, ending, subtype, channels, rate, tolerance):
    source, target = tmp_path / f"a.{ending}", tmp_path / f"b.{ending}"
    samples = save(source, noise(150001 // channels, channels), rate, subtype)
    assert process_file(source, target, DARKER).notices == []
    info = soundfile.info(target)
    assert (info.samplerate, info.subtype) == (rate, subtype)
    np.testing.assert_allclose(load(target), tilted(samples, -3, rate), atol=tolerance, rtol=0)


def test_a_flat_tilt_copies_even_full_scale_samples(tmp_path):
    samples = save(tmp_path / "a.wav", np.clip(noise(level=0.7), -1, 1), subtype="PCM_16")
    assert process_file(tmp_path / "a.wav", tmp_path / "b.flac", PlaybackParameters()).notices == []
    np.testing.assert_array_equal(load(tmp_path / "b.flac"), samples)


@pytest.mark.parametrize(("subtype", "step"), [("PCM_16", 2**-15), ("PCM_24", 2**-23)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_late_peak_lowers_the_whole_file_by_the_least_gain(tmp_path, subtype, step, sign):
    samples = noise(200000)
    samples[150000:151000, 1] = 0.9 * sign
    expected = tilted(save(tmp_path / "a.wav", samples, subtype=subtype), -3)
    fractions = []
    result = process_file(tmp_path / "a.wav", tmp_path / "b.wav", DARKER, fractions.append)
    assert result.lowered_db == pytest.approx(true_peak_db(expected) - CEILING_DBTP, abs=0.01)
    assert f"lowered by {result.lowered_db:.2f} dB" in result.notices[0]
    expected *= 10 ** (-result.lowered_db / 20)
    np.testing.assert_allclose(load(tmp_path / "b.wav"), expected, atol=1.5 * step, rtol=0)
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.3
    assert fractions[-1] == 1


def test_float_keeps_its_peaks_and_says_so(tmp_path):
    samples = noise(level=0.9)
    samples[100, 0] = np.nan
    samples = np.nan_to_num(save(tmp_path / "a.wav", samples, subtype="FLOAT"))
    result = process_file(tmp_path / "a.wav", tmp_path / "b.wav", DARKER)
    np.testing.assert_allclose(load(tmp_path / "b.wav"), tilted(samples, -3), atol=1e-6)
    assert "not finite numbers (1)" in result.notices[0]
    assert "above full scale" in result.notices[1]
    result = process_file(tmp_path / "a.wav", tmp_path / "b.flac", DARKER)
    assert [("(1)" in n, "24-bit" in n, "lowered" in n).index(True) for n in result.notices] == [
        0,
        1,
        2,
    ]


@pytest.mark.parametrize("ending", ["mp3", "ogg", "opus"])
def test_lossy_output_keeps_its_length_and_does_not_clip_when_decoded(tmp_path, ending):
    save(tmp_path / "a.wav", 0.99 * np.sign(noise()))
    result = process_file(tmp_path / "a.wav", tmp_path / f"b.{ending}", PlaybackParameters())
    assert result.lowered_db > 0
    decoded = load(tmp_path / f"b.{ending}")
    assert len(decoded) == 20001
    assert -1.9 < true_peak_db(decoded) <= 0


def test_auto_gain_and_modulation_are_rendered(tmp_path):
    samples = save(tmp_path / "a.wav", noise(30000, level=0.1))
    playback = PlaybackParameters(
        source="file", tilt=Curve(-3.0), auto_gain=True, gain_db=18, lfo_depth_db_per_octave=2
    )
    result = process_file(tmp_path / "a.wav", tmp_path / "b.wav", playback)
    loudness = LoudnessSpectrum(48000)
    loudness.feed(samples)
    expected = OfflineChain(playback, 48000, 2, loudness).process(samples)
    assert result.lowered_db > 1
    expected *= 10 ** (-result.lowered_db / 20)
    np.testing.assert_allclose(load(tmp_path / "b.wav"), expected, atol=1e-6)


def test_peaks_between_the_samples_count_as_clipping(tmp_path):
    fade = np.hanning(4800)[:, None]
    crests_between = np.sin(np.pi / 2 * np.arange(4800) + np.pi / 4)[:, None] * fade
    save(tmp_path / "a.wav", crests_between)
    result = process_file(tmp_path / "a.wav", tmp_path / "b.wav", PlaybackParameters(gain_db=2))
    assert result.lowered_db == pytest.approx(2 - CEILING_DBTP, abs=0.02)


@pytest.mark.parametrize("ending", ["wav", "m4a"])
def test_limiting_keeps_a_master_loud_and_in_time_and_under_full_scale(tmp_path, ending):
    expected = tilted(loud_master(tmp_path / "a.wav"), 0.5, 44100)
    brighter, outputs = PlaybackParameters(tilt=Curve(0.5)), {}
    for limit in False, True:
        result = process_file(tmp_path / "a.wav", tmp_path / f"b.{ending}", brighter, limit=limit)
        assert (result.limited_db > 0.5, result.lowered_db > 0.5) == (limit, not limit)
        outputs[limit] = got = read_all(tmp_path / f"b.{ending}")[0]
        assert (-0.5 if ending == "wav" else -1) < true_peak_db(got) <= 0
        assert np.corrcoef(got.ravel(), expected.ravel())[0, 1] > 0.98
    # On sound this dense, AAC's own peaks take back most of what limiting gains.
    assert outputs[True].std() > (1.05 if ending == "wav" else 1) * outputs[False].std()


def test_the_limiter_leaves_a_copy_that_fits_alone(tmp_path):
    samples = loud_master(tmp_path / "a.wav")
    result = process_file(tmp_path / "a.wav", tmp_path / "b.wav", PlaybackParameters(), limit=True)
    assert result.notices == []
    np.testing.assert_array_equal(load(tmp_path / "b.wav"), samples)


def test_float_above_full_scale_is_not_copied_into_integers(tmp_path):
    save(tmp_path / "a.wav", 10 * tones(1), subtype="FLOAT")
    flat = PlaybackParameters()
    result = process_file(tmp_path / "a.wav", tmp_path / "b.wav", flat, sample_format="pcm32")
    assert result.lowered_db == pytest.approx(6.02 - CEILING_DBTP, abs=0.05)


def test_m4a_is_lossless_if_the_input_was_or_a_depth_is_given(tmp_path):
    save(tmp_path / "a.wav", noise(4800))
    for source, target, depth, codec in [
        ("a.wav", "aac.m4a", None, "aac"),
        ("a.wav", "alac.m4a", "pcm16", "alac"),
        ("aac.m4a", "b.m4a", None, "aac"),
        ("alac.m4a", "b.m4a", None, "alac"),
    ]:
        process_file(tmp_path / source, tmp_path / target, DARKER, sample_format=depth)
        assert MP4(tmp_path / target).info.codec_description.lower().startswith(codec)


@pytest.mark.parametrize("ending", ["wav", "flac", "ogg"])
def test_cancelling_leaves_the_old_output_and_nothing_else(tmp_path, ending):
    save(tmp_path / "a.wav", noise(100000))
    (tmp_path / f"b.{ending}").write_text("old")

    def cancel(fraction):
        if fraction > 0.6:
            raise CancelledError

    with pytest.raises(CancelledError):
        process_file(tmp_path / "a.wav", tmp_path / f"b.{ending}", DARKER, cancel)
    assert len(list(tmp_path.iterdir())) == 2
    assert (tmp_path / f"b.{ending}").read_text() == "old"


def test_the_input_is_never_the_output(tmp_path):
    samples = save(tmp_path / "a.wav", noise())
    (tmp_path / "link.wav").hardlink_to(tmp_path / "a.wav")
    for name in "a.wav", "link.wav":
        with pytest.raises(SpectiltError, match="is the input itself"):
            process_file(tmp_path / "a.wav", tmp_path / name, DARKER)
    np.testing.assert_array_equal(load(tmp_path / "a.wav"), samples)


def test_a_band_above_the_rate_is_refused(tmp_path):
    save(tmp_path / "a.wav", noise(), 8000)
    with pytest.raises(SpectiltError, match="8000 Hz, is too low"):
        process_file(
            tmp_path / "a.wav", tmp_path / "b.wav", PlaybackParameters(tilt=Curve(1, (5e3, 9e3)))
        )


def test_memory_does_not_grow_with_length(tmp_path):
    save(tmp_path / "a.wav", np.tile(noise(48000), (60, 1)))  # 46 MB as float64
    process_file(tmp_path / "a.wav", tmp_path / "b.wav", DARKER)
    held = []
    tracemalloc.start()
    try:
        process_file(
            tmp_path / "a.wav",
            tmp_path / "b.wav",
            DARKER,
            lambda _: held.append(tracemalloc.get_traced_memory()[0]),
        )
    finally:
        tracemalloc.stop()
    assert max(held) < 8e6


def test_a_batch_plans_no_output_over_another_or_over_an_input(tmp_path):
    names = ["x/a.wav", "y/A.wav", "x/../x/a.wav", "x/b.mp2", "x/c.wav", "out/c.wav"]
    for path in (tmp_path / name for name in names):
        path.parent.mkdir(exist_ok=True)
        path.touch()
    jobs, refusals = plan_batch([tmp_path / name for name in names], tmp_path / "out")
    assert [target.name for _, target in jobs] == ["a.wav", "b.mp2.wav"]
    assert "same name" in str(refusals[0])
    assert ["is an input" in str(refusal) for refusal in refusals[1:]] == [True, True]


def test_cancelling_a_batch_leaves_no_part_files(tmp_path):
    save(tmp_path / "a.wav", noise(400000))
    jobs = [(tmp_path / "a.wav", tmp_path / f"{number}.flac") for number in range(200)]

    def cancel(_):
        raise CancelledError

    with pytest.raises(CancelledError):
        list(run_batch(jobs, lambda job, progress: process_file(*job, DARKER, progress), cancel))
    assert not list(tmp_path.glob(".*"))
    written = list(tmp_path.glob("*.flac"))
    assert len(written) < 200
    assert all(len(load(path)) == 400000 for path in written)
