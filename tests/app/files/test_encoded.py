"""Files as other programs write, cut and join them."""

import subprocess

import mutagen
import numpy as np
import pytest
from mutagen.mp4 import MP4, MP4FreeForm

from spectilt.app.errors import SpectiltError
from spectilt.app.files.reader import AudioReader
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.process import process_file
from support.audio_files import (
    assert_seeks_exactly,
    decoded_by_ffmpeg,
    ffmpeg,
    load,
    noise,
    probe,
    read_all,
    save,
    tones,
)

pytestmark = pytest.mark.linux

FRAMES = 96001
PICTURE = "-map 0 -map 1"
# The options for each file. The lengths of these are exact.
GAPLESS = {
    "aac.m4a": "-aac_pns 0 -aac_coder fast",
    "alac.m4a": "-c:a alac",
    "alac.caf": "-c:a alac",
    "flac.oga": "",
    "opus.ogg": "-c:a libopus",
    "cover.ogg": f"{PICTURE} -c:a libvorbis",
    "opus.webm": "",
    "lame.mp3": "",
    "song.wv": "",
    "video.mp4": f"{PICTURE} -c:v mpeg4 -aac_pns 0 -aac_coder fast",
    "mp3.mp4": "-c:a libmp3lame",
    "video.mkv": f"{PICTURE} -c:v mpeg4 -c:a flac",
}
# These formats do not state the encoder's delay.
PADDED = {
    "adts.aac": "-aac_pns 0 -aac_coder fast",
    "vorbis.mka": "-c:a libvorbis",
    "song.mp2": "",
    "song.ts": "",
    "no header.mp3": "-write_xing 0 -q:a 2",
}
OTHERS = {
    "fast start.m4a": "-movflags faststart -aac_coder fast",
    "two tracks.mka": "-map 0 -map 0 -c:a flac",
    "960 bytes a frame.mp3": "-b:a 320k -joint_stereo 0",
    "64 bits.wav": "-c:a pcm_s64le",
    "32 bits.wv": "-sample_fmt s32p -bits_per_raw_sample 32",
    "song.wma": "",
    "song.avi": "",
    "song.flv": "-ar 44100",
    "call.g722": "-ac 1 -ar 16000",
    "silent.mp4": "-map 1 -c:v mpeg4",
    "mono 16k.ogg": "-ac 1 -ar 16000",
    "mono 16k.mp3": "-ac 1 -ar 16000 -write_xing 0",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encoded")
    save(folder / "song.wav", tones(2, FRAMES) + noise(FRAMES), subtype="PCM_16")
    outputs = []
    for name, options in (GAPLESS | PADDED | OTHERS).items():
        outputs += [*(options if "-map" in options else f"-map 0 {options}").split(), folder / name]
    ffmpeg("-i", folder / "song.wav", "-f", "lavfi", "-i", "color=red:s=32x32:d=2:r=5", *outputs)
    return folder


def join(path, *parts):
    path.write_bytes(b"".join(p if isinstance(p, bytes) else p.read_bytes() for p in parts))
    return path


@pytest.mark.parametrize("name", GAPLESS | PADDED)
def test_what_ffmpeg_plays_is_read_whole_and_seeks_exactly(folder, name, capfd):
    got, reader = read_all(folder / name)
    expected = decoded_by_ffmpeg(folder / name)
    assert len(got) == (FRAMES if name in GAPLESS else len(expected))
    np.testing.assert_allclose(got, expected[: len(got)], atol=1e-3)
    assert (reader.notices(), reader.frames) == ([], len(got))
    assert_seeks_exactly(folder / name, got)
    assert capfd.readouterr().err == ""


def test_tags_and_chapters_that_are_not_utf_8_pass_through_a_render(folder, tmp_path):
    notes = (
        b";FFMETADATA1\ntitle=caf\xe9\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=1\ntitle=\xe9t\xe9\n"
    )
    (tmp_path / "notes.txt").write_bytes(notes)
    inputs = "-i", folder / "song.wav", "-i", tmp_path / "notes.txt"
    ffmpeg(*inputs, "-map_metadata", 1, "-c:a", "flac", tmp_path / "a.mka")
    process_file(tmp_path / "a.mka", tmp_path / "b.m4a", PlaybackParameters())
    written = MP4(tmp_path / "b.m4a")
    assert written["\xa9nam"] == ["caf\ufffd"]
    assert [chapter.title for chapter in written.chapters] == ["\ufffdt\ufffd"]


def test_the_length_that_itunes_states_is_kept(folder, tmp_path):
    file = MP4(join(tmp_path / "a.m4a", folder / "aac.m4a"))
    gapless = f" 00000000 00000400 00000000 {FRAMES - 1500:016X} 00000000"
    file["----:com.apple.iTunes:iTunSMPB"] = MP4FreeForm(gapless.encode())
    file.save()
    got, reader = read_all(tmp_path / "a.m4a")
    np.testing.assert_array_equal(got, read_all(folder / "aac.m4a")[0][:-1500])
    assert reader.notices() == []


@pytest.mark.parametrize(
    "names",
    [
        ("opus.ogg", "opus.ogg"),
        ("cover.ogg", "opus.ogg", "flac.oga", "cover.ogg"),
        ("lame.mp3", "lame.mp3", "lame.mp3"),
    ],
)
def test_joined_files_are_read_without_a_gap(folder, tmp_path, names):
    path = join(tmp_path / "a", *(folder / name for name in names))
    got, reader = read_all(path)
    np.testing.assert_array_equal(got, np.vstack([read_all(folder / name)[0] for name in names]))
    assert reader.notices() == []
    assert_seeks_exactly(path, got)


@pytest.mark.parametrize(("first", "second"), [("opus.ogg", "ogg"), ("no header.mp3", "mp3")])
def test_a_part_of_another_rate_is_converted_with_a_notice(folder, tmp_path, first, second):
    got, reader = read_all(join(tmp_path / "a", folder / first, folder / f"mono 16k.{second}"))
    assert len(got) == pytest.approx(2 * FRAMES, abs=6000)
    spectrum = np.abs(np.fft.rfft(got[-60000:-12000, 0]))
    assert set(np.argsort(spectrum)[-2:]) == {400, 600}
    (notice,) = reader.notices()
    assert "changes its sample rate" in notice


def test_joined_flac_files_are_read_past_the_length_of_the_first(folder, tmp_path):
    song = save(tmp_path / "a.flac", load(folder / "song.wav"))
    got, reader = read_all(join(tmp_path / "b", tmp_path / "a.flac", tmp_path / "a.flac"))
    np.testing.assert_array_equal(got, np.vstack([song, song]))
    assert reader.notices() == []
    assert_seeks_exactly(tmp_path / "b", got)
    save(tmp_path / "mono.flac", tones(1, 8000, 16000), 16000)
    got, reader = read_all(join(tmp_path / "c", tmp_path / "a.flac", tmp_path / "mono.flac"))
    assert (len(got), len(reader.notices())) == (FRAMES + 24000, 1)


@pytest.mark.parametrize(
    ("name", "sample_format"), [("64 bits.wav", "float64"), ("32 bits.wv", "pcm32")]
)
def test_deep_samples_keep_their_depth(folder, name, sample_format):
    got, reader = read_all(folder / name)
    np.testing.assert_array_equal(got, load(folder / "song.wav"))
    assert reader.sample_format == sample_format


def test_an_mp3_of_a_free_bit_rate_is_read(folder, tmp_path, capfd):
    data = bytearray((folder / "960 bytes a frame.mp3").read_bytes())
    for at in range(data.index(b"\xff\xfb"), len(data), 960):
        data[at + 2] &= 0x0F  # the frame no longer states its bit rate
    got, reader = read_all(join(tmp_path / "a", bytes(data)))
    np.testing.assert_allclose(got, load(folder / "song.wav"), atol=0.1)
    assert (reader.sample_format, reader.notices(), capfd.readouterr().err) == (None, [], "")


@pytest.mark.parametrize(
    ("name", "ending", "codec"),
    [("flac.oga", "oga", "flac"), ("opus.ogg", "ogg", "opus"), ("flac.oga", "ogg", "vorbis")],
)
def test_an_ogg_file_keeps_its_codec_with_its_ending(folder, tmp_path, name, ending, codec):
    source, target = join(tmp_path / name, folder / name), tmp_path / f"b.{ending}"
    tagged = mutagen.File(source)
    tagged["title"] = "Song" * 100
    tagged.save()
    assert process_file(source, target, PlaybackParameters()).notices == []
    assert probe(target)[0][0]["codec_name"] == codec
    assert mutagen.File(target)["title"] == ["Song" * 100]
    if codec == "flac":
        np.testing.assert_array_equal(decoded_by_ffmpeg(target), load(folder / "song.wav"))


@pytest.mark.parametrize(
    ("before", "after"),
    [(b"", b"TAG" + bytes(125)), (b"ID3\3\0\0\0\0\0\x20" + bytes(32), b""), (b"", bytes(300))],
    ids=["ID3v1", "ID3v2", "zeros"],
)
def test_tags_round_a_flac_file_are_not_damage(folder, tmp_path, before, after):
    song = save(tmp_path / "a.flac", load(folder / "song.wav"))
    got, reader = read_all(join(tmp_path / "b", before, tmp_path / "a.flac", after))
    np.testing.assert_array_equal(got, song)
    assert reader.notices() == []


@pytest.mark.parametrize("maker", ["aiff", "w64", "caf", "au", "sox"])
def test_a_file_saved_from_a_pipe_is_whole(folder, tmp_path, maker):
    if maker == "sox":
        command = ["sox", folder / "song.wav", "-t", "aiff", "-"]
        data = subprocess.run(command, capture_output=True, check=True).stdout
    else:
        data = ffmpeg("-i", folder / "song.wav", "-f", maker, "-")
    got, reader = read_all(join(tmp_path / "a", data))
    np.testing.assert_array_equal(got, load(folder / "song.wav"))
    assert (reader.sample_format, reader.notices()) == ("pcm16", [])


def test_flac_from_a_pipe_has_no_length_until_it_is_read(folder, tmp_path):
    path = join(tmp_path / "a", ffmpeg("-i", folder / "song.wav", "-f", "flac", "-"))
    with AudioReader(path) as reader:
        assert reader.frames is None
        np.testing.assert_array_equal(reader.read(2 * FRAMES), load(folder / "song.wav"))
        assert (reader.frames, reader.notices()) == (FRAMES, [])


@pytest.mark.parametrize("name", ["lame.mp3", "adts.aac"])
def test_a_stream_that_begins_within_a_frame_is_not_damaged(folder, tmp_path, name, capfd):
    whole = read_all(folder / name)[0]
    got, reader = read_all(join(tmp_path / "a", (folder / name).read_bytes()[1000:]))
    assert len(got) > FRAMES - 5000
    assert got[-40000:].std() == pytest.approx(whole[-40000:].std(), rel=0.03)
    assert (reader.notices(), capfd.readouterr().err) == ([], "")


@pytest.mark.parametrize(
    "name",
    ["fast start.m4a", "opus.webm", "video.mkv", "flac.oga", "song.wma", "song.avi", "song.flv"],
)
def test_a_download_that_broke_off_says_so(folder, tmp_path, name):
    assert read_all(folder / name)[1].notices() == []
    whole = (folder / name).read_bytes()
    got, reader = read_all(join(tmp_path / "a", whole[: len(whole) * 2 // 3]))
    (notice,) = reader.notices()
    assert f"truncated: only its first {len(got) / reader.sample_rate_hz:.2f} s" in notice


@pytest.mark.parametrize("name", ["a.flac", "lame.mp3", "flac.oga", "alac.m4a", "opus.ogg"])
def test_sound_after_a_hole_is_read_and_the_hole_is_reported(folder, tmp_path, name):
    save(folder / "a.flac", load(folder / "song.wav"))
    data = bytearray((folder / name).read_bytes())
    data[len(data) // 3 : len(data) // 3 + 2000] = b"\x55" * 2000
    got, reader = read_all(join(tmp_path / "a", bytes(data)))
    assert len(got) > 0.45 * FRAMES
    assert np.abs(got).max() < 0.5
    (notice,) = reader.notices()
    assert "cannot be decoded" in notice


def test_a_midi_sample_dump_has_the_length_and_depth_that_it_states(tmp_path):
    samples = save(tmp_path / "a.sds", noise(5001, 1), subtype="PCM_16")
    got, reader = read_all(tmp_path / "a.sds")
    np.testing.assert_array_equal(got, samples)
    assert (reader.sample_format, reader.notices()) == ("pcm16", [])
    (notice,) = read_all(join(tmp_path / "b", (tmp_path / "a.sds").read_bytes()[:-60]))[1].notices()
    assert "truncated" in notice


@pytest.mark.parametrize(
    ("start", "speech", "frames"),
    [(b"#!AMR\n", b"\x04" + bytes(12), 160), (b"#!AMR-WB\n", b"\x04" + bytes(17), 320)],
)
def test_the_pauses_of_an_amr_recording_keep_their_length(tmp_path, start, speech, frames):
    comfort_noise, no_data = (b"\x44" if frames == 160 else b"\x4c") + bytes(5), b"\x7c"
    pause = comfort_noise + 9 * no_data
    got, reader = read_all(join(tmp_path / "a", start, 2 * (10 * speech + pause)))
    assert (len(got), reader.notices()) == (40 * frames, [])


def test_other_sound_tracks_and_the_lack_of_any_are_mentioned(folder):
    assert "has 2 sound tracks" in read_all(folder / "two tracks.mka")[1].notices()[0]
    with pytest.raises(SpectiltError, match="has no sound track"):
        AudioReader(folder / "silent.mp4")


def test_a_playlist_opens_no_other_file(folder, monkeypatch):
    monkeypatch.chdir(folder)
    join(folder / "list", b"ffconcat version 1.0\nfile song.wav\n")
    assert len(decoded_by_ffmpeg("list")) == FRAMES
    with pytest.raises(SpectiltError, match="is not audio"):
        AudioReader("list")


def test_a_file_with_no_header_is_known_by_its_ending(folder):
    got, reader = read_all(folder / "call.g722")
    np.testing.assert_array_equal(got, decoded_by_ffmpeg(folder / "call.g722", 1))
    assert reader.sample_rate_hz == 16000


@pytest.mark.parametrize("start", [b"\xff\xfb\x00", b"\xff\xfb\x90", b"ID3\3" + bytes(6)])
def test_no_decoder_prints_its_complaints_about_a_false_mp3(tmp_path, start, capfd):
    with pytest.raises(SpectiltError):
        AudioReader(join(tmp_path / "a.mp3", start, np.random.default_rng(0).bytes(30000)))
    assert capfd.readouterr().err == ""
