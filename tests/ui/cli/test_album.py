import shutil
from pathlib import Path

import numpy as np
import pytest

from spectilt.ui.cli.main import main
from support.audio_files import load, lufs_by_ffmpeg, noise, save, true_peak_db
from support.curves import curve_db
from support.music import RATE_HZ, shaped, song

pytestmark = pytest.mark.linux


@pytest.fixture(autouse=True)
def folder(in_folder, tmp_path):
    Path("album").mkdir()


def with_a_quiet_half(samples):
    """A meter without a gate would read this 3 LU too low."""
    return np.concatenate([samples, 0.05 * samples])


def gain_db(before, after, hz):
    bins = np.round(np.array(hz) * len(before) / RATE_HZ).astype(int)
    old, new = (np.abs(np.fft.rfft(x[:, 0])) ** 2 for x in (before, after))
    gains = np.array(
        [10 * np.log10(new[b - 30 : b + 30].sum() / old[b - 30 : b + 30].sum()) for b in bins]
    )
    return gains - gains[hz.index(1000)]


def test_a_folder_goes_to_one_reference_and_one_loudness_past_a_bad_song(capsys):
    slopes = {"1.wav": 1.0, "2.flac": -0.5}
    for name, slope in slopes.items():
        save(Path("album", name), 0.3 * shaped(song(), slope), RATE_HZ)
    Path("album/3.wav").write_text("These are words, and there are enough of them.")
    Path("album/cover.jpg").touch()
    Path("album/._1.wav").touch()
    save(Path("hit.wav"), song(), RATE_HZ)
    command = "process album --out-dir out --match hit.wav --amount 50 --loudness -24"
    assert main([*command.split(), "--slope", "0.25", "--bend", "2k", "-1"]) == 1
    said = capsys.readouterr().err
    assert "3.wav" in said
    assert "2 of 3 files" in said
    hz = [100, 1000, 8000]
    for name, slope in slopes.items():
        assert lufs_by_ffmpeg(Path("out", name)) == pytest.approx(-24, abs=0.05)
        expected = curve_db(np.array(hz), RATE_HZ, 0.25 - slope / 2, [(2000, -1)])
        found = gain_db(load(Path("album", name)), load(Path("out", name)), hz)
        np.testing.assert_allclose(found, expected, atol=0.2)


@pytest.mark.parametrize(
    ("rate_hz", "channels", "suffix"),
    [
        (8000, 1, "wav"),
        (96000, 2, "flac"),
        (48000, 6, "wav"),
        (44100, 2, "mp3"),
        (44100, 2, "opus"),
    ],
)
def test_the_loudness_is_what_ffmpeg_reads(rate_hz, channels, suffix):
    levels = np.linspace(0.2, 1, channels)
    save(Path("in.wav"), with_a_quiet_half(noise(2 * rate_hz, channels) * levels), rate_hz)
    assert main(["process", "in.wav", f"out.{suffix}", "--loudness", "-20 LUFS"]) == 0
    assert lufs_by_ffmpeg(f"out.{suffix}") == pytest.approx(-20, abs=0.1)


def test_a_song_that_needs_limiting_is_named_or_limited(capsys):
    save(Path("album/peaky.wav"), song(), RATE_HZ)
    save(Path("album/even.wav"), 0.1 * np.sin(np.arange(RATE_HZ) / 7), RATE_HZ)
    command = "process album --out-dir out --loudness -13 --force"
    assert main(command.split()) == 1
    said, reached = capsys.readouterr().err, lufs_by_ffmpeg("out/peaky.wav")
    assert reached < -14
    assert float(said.partition("peaky.wav is at ")[2].split()[0]) == pytest.approx(
        reached, abs=0.1
    )
    assert "even" not in said
    assert lufs_by_ffmpeg("out/even.wav") == pytest.approx(-13, abs=0.05)
    assert true_peak_db(load(Path("out/peaky.wav"))) <= 0
    assert main([*command.split(), "--limit"]) == 0
    assert lufs_by_ffmpeg("out/peaky.wav") == pytest.approx(-13, abs=0.1)
    assert true_peak_db(load(Path("out/peaky.wav"))) <= 0


def test_no_original_is_written_over(capsys):
    save(Path("hit.wav"), song(), RATE_HZ)
    shutil.copy("hit.wav", "album/hit.wav")
    before = Path("hit.wav").read_bytes()
    for places in "album --out-dir .", "album --out-dir album", "album/hit.wav hit.wav":
        assert main(f"process {places} --match hit.wav --loudness -30 --force".split()) == 1
        assert "would be lost" in capsys.readouterr().err
    assert Path("hit.wav").read_bytes() == Path("album/hit.wav").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("blank.wav out.wav --loudness -14", 1, "has no loudness"),
        ("blank.wav out.wav --amount 50", 2, "--match"),
        ("blank.wav out.wav --loudness -14 --gain 3", 2, "--gain"),
        ("blank.wav out.wav --loudness 14", 2, "-60 to -5"),
        ("blank.wav --out-dir out --match gone.wav", 1, "gone.wav"),
        ("- out.wav --match blank.wav", 2, "standard input"),
        ("album out.wav --slope 1", 2, "--out-dir"),
        ("album --out-dir album --slope 1", 1, "no audio files"),
    ],
)
def test_what_cannot_be_done_is_explained(capsys, words, status, cause):
    save(Path("blank.wav"), np.zeros(RATE_HZ), RATE_HZ)
    assert main(["process", *words.split()]) == status
    assert cause in capsys.readouterr().err
    assert not list(Path().glob("out*"))
