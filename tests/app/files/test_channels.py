import struct

import numpy as np
import pytest
import soundfile

from spectilt.app.errors import SpectiltError
from spectilt.app.files import channels
from spectilt.app.files.writer import AudioWriter
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.process import process_file
from support.audio_files import decoded_by_ffmpeg, ffmpeg, probe, read_all, save, tones

MASKS = {"2.1": 0xB, "3.1": 0xF, "quad": 0x33, "5.1": 0x3F, "5.1(side)": 0x60F, "6.1": 0x70F}
MASKS |= {"5.0": 0x37, "7.1": 0x63F}


def write(path, layout, count=None):
    """Each channel's level tells it apart, in a tone low enough for a subwoofer."""
    count = count or layout.bit_count()
    bass = np.sin(np.arange(9600) * 0.01)[:, None] * 0.03 * 1.5 ** np.arange(count)
    with AudioWriter(path, 48000, count, layout=layout) as writer:
        writer.write(bass)
    return writer


def is_in_order(samples):
    return bool((np.diff(samples.std(axis=0)) > 0).all())


def copy(source, target):
    return process_file(source, target, PlaybackParameters()).notices


@pytest.mark.linux
@pytest.mark.parametrize(
    ("name", "ending"),
    [
        *[("2.1", "flac"), ("5.1", "flac"), ("5.1(side)", "wav"), ("3.1", "w64"), ("3.1", "caf")],
        *[("6.1", "aiff"), ("5.0", "ogg"), ("6.1", "ogg"), ("7.1", "ogg"), ("5.1", "ogg")],
        *[("quad", "opus"), ("5.0", "opus"), ("5.1", "opus"), ("6.1", "opus"), ("7.1", "opus")],
        *[("quad", "m4a"), ("5.1", "m4a"), ("7.1", "m4a")],
    ],
)
def test_speakers_and_their_order_are_written_and_read(tmp_path, name, ending):
    path, mask = tmp_path / f"a.{ending}", MASKS[name]
    assert write(path, mask).notices() == []
    assert probe(path)[0][0]["channel_layout"] == name
    assert is_in_order(decoded_by_ffmpeg(path, mask.bit_count()))
    got, reader = read_all(path)
    assert is_in_order(got)
    assert reader.layout == mask


@pytest.mark.linux
def test_the_layout_of_ffmpegs_files_passes_through_a_render(tmp_path):
    raw = ["-f", "f64le", "-ar", 48000, "-ac", 4, "-channel_layout", "3.1", "-i", "-"]
    sources = [tmp_path / f"a.{ending}" for ending in ("wav", "flac", "caf", "aiff", "wv")]
    ffmpeg(*raw, *sources, stdin=tones(4).tobytes())
    for source in sources:
        assert copy(source, tmp_path / "b.wav") == []
        assert soundfile.info(tmp_path / "b.wav").extra_info.count("0xF (L, R, C, LFE)") == 1


def test_channels_in_film_order_are_put_in_wavs(tmp_path):
    save(tmp_path / "a.caf", tones(6))
    data = (tmp_path / "a.caf").read_bytes()
    at = data.index(b"free")
    left_centre_right_surrounds_lfe = struct.pack(">4sQIII", b"chan", 12, 123 << 16 | 6, 0, 0)
    (tmp_path / "a.caf").write_bytes(data[:at] + left_centre_right_surrounds_lfe + data[at:])
    got, reader = read_all(tmp_path / "a.caf")
    np.testing.assert_allclose(got, tones(6)[:, [0, 2, 1, 5, 3, 4]], atol=1e-6)
    assert channels.is_alike(reader.layout, MASKS["5.1"])


@pytest.mark.parametrize("ending", ["wav", "flac", "aiff", "caf", "w64", "au", "opus"])
@pytest.mark.parametrize("count", [4, 6])
def test_discrete_tracks_stay_discrete_and_whole(tmp_path, ending, count):
    save(tmp_path / "tracks.wav", tones(count))
    assert copy(tmp_path / "tracks.wav", tmp_path / f"a.{ending}") == []
    got, reader = read_all(tmp_path / f"a.{ending}")
    assert reader.layout == channels.DISCRETE
    np.testing.assert_allclose(got[400:-400], tones(count)[400:-400], atol=0.02)


@pytest.mark.parametrize("rate", [32000, 44100, 48000])
def test_vorbis_keeps_the_whole_of_six_discrete_tracks(tmp_path, rate):
    save(tmp_path / "tracks.wav", tones(6, rate=rate), rate)
    (notice,) = copy(tmp_path / "tracks.wav", tmp_path / "a.ogg")
    assert "cannot mark them as discrete tracks" in notice
    assert soundfile.info(tmp_path / "a.ogg").samplerate == rate
    got = read_all(tmp_path / "a.ogg")[0]
    np.testing.assert_allclose(got[400:-400], tones(6, rate=rate)[400:-400], atol=0.02)


@pytest.mark.parametrize(("layout", "count"), [(0, 6), (0, 8), (0x707, 6)])
def test_aac_is_refused_where_it_would_cut_a_channel_to_its_bass(tmp_path, layout, count):
    with pytest.raises(SpectiltError, match=r"cut the fourth channel to its bass.*\.wav"):
        write(tmp_path / "a.m4a", layout, count)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("ending", "layout", "count"),
    [
        *[("ogg", 0, 8), ("ogg", MASKS["2.1"], 3), ("opus", MASKS["2.1"], 3)],
        *[("m4a", 0, 3), ("m4a", MASKS["3.1"], 4), ("m4a", MASKS["6.1"], 7), ("au", 0x3F, 6)],
    ],
)
def test_a_format_that_only_loses_the_labels_says_so(tmp_path, ending, layout, count):
    (notice,) = write(tmp_path / f"a.{ending}", layout, count).notices()
    assert "cannot mark them" in notice
    assert is_in_order(read_all(tmp_path / f"a.{ending}")[0])


def test_a_surround_pair_is_not_renamed_past_another_speaker():
    side_5_1, back_5_1, back_6_1 = MASKS["5.1(side)"], MASKS["5.1"], 0x13F
    assert channels.is_alike(side_5_1, back_5_1)
    assert not channels.is_alike(MASKS["6.1"], back_6_1)


@pytest.mark.parametrize(("count", "mask"), [(1, 0), (1, 1), (2, 0)])
def test_mono_and_stereo_with_a_careless_mask_are_plain(tmp_path, count, mask):
    write(tmp_path / "a.wav", mask, count)
    for ending in "flac", "opus", "mp3":
        assert copy(tmp_path / "a.wav", tmp_path / f"b.{ending}") == []
        assert read_all(tmp_path / f"b.{ending}")[1].layout is None


def test_ambisonics_stay_ambisonics_in_wav(tmp_path):
    with soundfile.SoundFile(tmp_path / "a.amb", "w", 48000, 4, format="WAVEX") as file:
        set_ambisonic, b_format = 0x1200, 0x41
        soundfile._snd.sf_command(file._file, set_ambisonic, soundfile._ffi.NULL, b_format)
        file.write(tones(4))
    assert copy(tmp_path / "a.amb", tmp_path / "b.amb") == []
    assert "Ambisonic B" in soundfile.info(tmp_path / "b.amb").extra_info
    assert "ambisonic B-format" in copy(tmp_path / "a.amb", tmp_path / "b.flac")[0]
