import errno

import numpy as np
import pytest
import soundfile

from spectilt.app.errors import SpectiltError, UsageError
from spectilt.app.files import formats, wav
from spectilt.app.files.reader import AudioReader
from spectilt.app.files.samples import BITS
from spectilt.app.files.standard_output import standard_output
from spectilt.app.files.writer import AudioWriter
from support.audio_files import decoded_by_ffmpeg, load, noise, probe, read_all, tones


def write(path, samples, sample_format, block_frames=7001, rate=48000, **options):
    with AudioWriter(path, rate, samples.shape[1], sample_format, **options) as writer:
        for at in range(0, len(samples), block_frames):
            writer.write(samples[at : at + block_frames])
    return writer


@pytest.mark.parametrize("ending", ["wav", "AIFF", "flac", "caf", "w64", "au"])
@pytest.mark.parametrize("sample_format", BITS)
def test_samples_are_stored_to_the_nearest_step(tmp_path, ending, sample_format):
    samples, path = noise(channels=3, level=0.1), tmp_path / f"a.{ending}"
    stored = write(path, samples, sample_format, dither=False).sample_format
    half_step = {"float32": 2**-25, "float64": 0}.get(stored, 2.0 ** -BITS[stored])
    assert np.abs(load(path)[: len(samples)] - samples).max() <= half_step
    assert len(load(path)) == len(samples)


@pytest.mark.parametrize("channels", [1, 6])
@pytest.mark.parametrize("sample_format", ["pcm8", "pcm24", "float32"])
@pytest.mark.linux
def test_ffmpeg_reads_our_wav_alike(tmp_path, sample_format, channels):
    write(tmp_path / "a.wav", noise(channels=channels), sample_format)
    got = decoded_by_ffmpeg(tmp_path / "a.wav", channels)
    np.testing.assert_array_equal(got, load(tmp_path / "a.wav"))
    np.testing.assert_allclose(got, noise(channels=channels), atol=0.012)


@pytest.mark.parametrize("sample_format", ["pcm8", "pcm16"])
@pytest.mark.parametrize("steps", [0.0, 0.25, 0.5])
def test_dither_makes_the_error_independent_of_the_signal(tmp_path, sample_format, steps):
    scale = 2 ** (BITS[sample_format] - 1)
    write(tmp_path / "a.wav", np.full((100000, 2), steps / scale), sample_format)
    error = load(tmp_path / "a.wav") * scale - steps
    assert abs(error.mean()) < 0.005
    assert error.var() == pytest.approx(1 / 4, rel=0.02)  # 1/12 of rounding and 2/12 of dither
    assert abs(np.corrcoef(error.T)[0, 1]) < 0.015


def test_the_bytes_do_not_depend_on_block_sizes(tmp_path):
    write(tmp_path / "a.wav", noise(channels=1), "pcm16", 333)
    write(tmp_path / "b.wav", noise(channels=1), "pcm16", 20001)
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()


@pytest.mark.parametrize("sample_format", ["pcm8", "pcm16", "pcm24", "pcm32"])
def test_samples_past_full_scale_do_not_wrap(tmp_path, sample_format):
    write(tmp_path / "a.wav", np.array([[1.0, -7.0]]), sample_format)
    np.testing.assert_allclose(load(tmp_path / "a.wav"), [[1, -1]], atol=0.02)


@pytest.mark.parametrize("frames", [1, 1000, 20001, 20448])
@pytest.mark.parametrize("ending", ["m4a", "mp3", "ogg", "opus"])
def test_lossy_files_keep_their_length_and_timing(tmp_path, ending, frames):
    samples = tones(2, frames)
    write(tmp_path / f"a.{ending}", samples, "pcm24")
    got, reader = read_all(tmp_path / f"a.{ending}")
    assert (len(got), reader.notices()) == (frames, [])
    errors = [np.std(np.roll(got, lag, axis=0) - samples) for lag in (0, -1, 1)]
    assert np.argmin(errors) == 0
    assert errors[0] < (0.003 if frames > 1000 else 0.02)  # an abrupt start is hard to encode


@pytest.mark.parametrize("rate", [44100, 96000])
def test_opus_converts_a_rate_that_it_lacks_and_says_so(tmp_path, rate):
    writer = write(tmp_path / "a.opus", tones(2, rate // 5, rate), "pcm24", rate=rate)
    assert "is converted to 48000 Hz" in writer.notices()[0]
    np.testing.assert_allclose(load(tmp_path / "a.opus")[400:-400], tones(2)[400:-400], atol=0.01)


@pytest.mark.linux
@pytest.mark.parametrize("sample_format", ["pcm16", "pcm24"])
def test_apple_lossless_is_lossless(tmp_path, sample_format):
    path = tmp_path / "a.m4a"
    write(path, noise(), sample_format, dither=False, container=formats.ALAC)
    got, reader = read_all(path)
    assert (reader.codec, reader.sample_format) == ("alac", sample_format)
    np.testing.assert_array_equal(got, decoded_by_ffmpeg(path))
    assert np.abs(got - noise()).max() <= 2.0 ** -BITS[sample_format]


@pytest.mark.linux
def test_a_wav_past_4_gib_becomes_rf64(tmp_path):
    header = wav.Header(48000, 2, "pcm24")
    opening = wav.header_bytes(header, may_grow=True)
    frames = 800_000_000
    header.data_bytes = 6 * frames
    with (tmp_path / "a.wav").open("wb") as file:  # with a hole for the sound, to be quick
        assert file.write(wav.header_bytes(header, may_grow=True)) == len(opening)
        file.truncate(len(opening) + 6 * frames)
    info = soundfile.info(tmp_path / "a.wav")
    assert (info.format, info.frames) == ("RF64", frames)
    assert probe(tmp_path / "a.wav")[0][0]["duration_ts"] == frames
    with AudioReader(tmp_path / "a.wav") as reader:
        assert reader.frames == frames


@pytest.mark.parametrize(
    ("name", "rate", "channels", "frames", "cause"),
    [
        ("a.flac", 48000, 9, 1, "more than 8 channels"),
        ("a.mp3", 96000, 2, 1, "96000 Hz"),
        ("a.ogg", 384000, 2, 1, "384000 Hz"),
        ("a.m4a", 192000, 2, 1, "192000 Hz"),
        ("a.aiff", 48000, 2, 10**9, "4 GB"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, rate, channels, frames, cause):
    with pytest.raises(SpectiltError, match=rf"{cause}.*\.wav"):
        write(tmp_path / name, noise(10, channels), "pcm24", rate=rate, frames=frames)
    assert not list(tmp_path.iterdir())


def test_an_unknown_ending_is_a_wrong_call(tmp_path):
    with pytest.raises(UsageError, match=r"End it in \.wav"):
        AudioWriter(tmp_path / "a.wma", 48000, 2)


def test_a_closed_pipe_on_windows_is_not_taken_for_a_bad_name():
    with pytest.raises(BrokenPipeError), standard_output():
        raise OSError(errno.EINVAL, "Invalid argument")
