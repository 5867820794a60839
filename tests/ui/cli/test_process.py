import io
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from spectilt.ui.cli import options
from spectilt.ui.cli.main import main
from support.audio_files import ffmpeg, load, noise, save, tilted, true_peak_db
from support.cli import COMMAND, spectilt


@pytest.fixture
def song(tmp_path, monkeypatch):
    """The samples of song.wav, alone in the current folder."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    return save(tmp_path / "work" / "song.wav", noise(100000))


@pytest.fixture
def work(song, tmp_path):
    return tmp_path / "work"


def test_options_reach_the_filter(song, work, capsys):
    words = "song.wav Été.FLAC --slope -4,5 --band 100 5k --edges exact --pivot 500 --gain=-6"
    assert main(["process", *words.split(), "--bits", "16"]) == 0
    assert capsys.readouterr() == ("", "")
    expected = tilted(song, -4.5, band_hz=(100, 5000), edges="exact", pivot_hz=500) * 10**-0.3
    np.testing.assert_allclose(load(work / "Été.FLAC"), expected, atol=1.5 / 2**15, rtol=0)
    assert soundfile.info("Été.FLAC").subtype == "PCM_16"


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("song.wav", 2, "one input and one output"),
        ("song.wav a.wav b.wav", 2, "--out-dir"),
        ("song.wav .", 2, "is a folder"),
        ("song.wav a.wma", 2, "End it in .wav"),
        ("- --out-dir a", 2, "no name"),
        ("song.wav ./song.wav --force", 1, "is the input itself"),
        ("song.wav --out-dir . --force", 1, "is an input"),
        ("gone.wav a.wav", 1, "gone.wav"),
        ("song.wav gone/a.wav", 1, "Cannot write"),
    ],
)
def test_a_mistake_is_one_line_and_changes_nothing(song, work, capsys, words, status, message):
    assert main(["process", *words.split(), "--slope", "1"]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in work.iterdir()] == ["song.wav"]
    np.testing.assert_array_equal(load(work / "song.wav"), song)


def test_an_output_is_replaced_only_with_force(work, capsys):
    (work / "out.wav").write_text("old")
    assert main(["process", "song.wav", "out.wav"]) == 1
    assert (work / "out.wav").read_text() == "old"
    assert main(["process", "song.wav", "out.wav", "--force", "--band", "20", "30k"]) == 0
    assert len(load(work / "out.wav")) == 100000
    assert "top is lowered" in capsys.readouterr().err


def test_a_bell_that_the_rate_cannot_carry_is_named(work, capsys):
    bells = "--bell", "30k", "3", "1", "--bell", "1k", "-3", "1"
    assert main(["process", "song.wav", "out.wav", *bells]) == 0
    assert "bells from 30 kHz up are left out" in capsys.readouterr().err


@pytest.mark.parametrize("words", ["tracks.au out/tracks.au", "tracks.au --out-dir out"])
def test_a_lost_layout_is_told_once_and_before_anything_is_written(work, monkeypatch, words):
    save(work / "tracks.au", noise(4800, 3), format="FLAC")  # which names three speakers
    (work / "out").mkdir()
    told = []
    monkeypatch.setattr(options, "notice", lambda text: told.append((text, [*work.glob("out/*")])))
    assert main(["process", *words.split(), "--slope", "-1"]) == 0
    ((notice, written),) = told
    assert "cannot mark them" in notice
    assert written == []


def test_a_file_on_standard_input_is_not_replaced_either(song, work):
    with (work / "song.wav").open("rb") as file:
        done = spectilt("process", "-", "song.wav", "--force", stdin=file, status=1)
    assert "is the input itself" in done.stderr
    np.testing.assert_array_equal(load(work / "song.wav"), song)


def test_one_bad_file_does_not_stop_a_batch(song, work, capsys):
    (work / "bad.wav").write_text("not sound")
    other = save(work / "other.flac", noise(seed=1), 44100)
    words = ["process", "bad.wav", "song.wav", "other.flac", "--out-dir", "a/b", "--slope", "1"]
    assert main(words) == 1
    np.testing.assert_allclose(load(work / "a/b/song.wav"), tilted(song, 1), atol=1e-6)
    np.testing.assert_allclose(load(work / "a/b/other.flac"), tilted(other, 1, 44100), atol=1e-6)
    first, second = capsys.readouterr().err.splitlines()
    assert "bad.wav is not audio" in first
    assert "2 of 3 files" in second
    assert main(words) == 1
    assert capsys.readouterr().err.count("--force") == 2


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("Album/x [live]*.wav", ["x [live] 1.wav", "x [live] 2.wav"]),
        (f"Alb*{os.sep}*.wav", ["x [live] 1.wav", "x [live] 2.wav", "x l.wav"]),
        ("Album/x ?.wav", ["x l.wav"]),
    ],
)
def test_wildcards_that_the_shell_has_left_are_expanded(work, pattern, found):
    (work / "Album").mkdir()
    for name in "x [live] 1.wav", "x [live] 2.wav", "x l.wav":
        save(work / "Album" / name, noise(100))
    assert main(["process", pattern, "--out-dir", "out", "--slope", "1"]) == 0
    assert sorted(path.name for path in (work / "out").iterdir()) == found
    assert main(["process", pattern, "one.wav", "--slope", "1"]) == (0 if len(found) == 1 else 2)


@pytest.mark.linux
@pytest.mark.parametrize("target", ["-", "out.wav"])
def test_a_pipe_is_lowered_as_a_whole(song, work, target):
    piped = ffmpeg("-i", "song.wav", "-c:a", "pcm_s24le", "-f", "wav", "-")
    done = spectilt("process", "-", target, "--slope", 1, "--gain", 30, input=piped, text=False)
    assert b"lowered by" in done.stderr
    got = soundfile.read(io.BytesIO(done.stdout) if target == "-" else target)[0]
    expected = tilted(song, 1)
    np.testing.assert_allclose(got, expected * got.std() / expected.std(), atol=1e-6)
    assert -0.5 < true_peak_db(got) <= 0


@pytest.mark.linux
def test_a_float_stream_flows_before_its_input_ends(song):
    piped = ffmpeg("-i", "song.wav", "-t", 0.7, "-f", "wav", "-c:a", "pcm_s24le", "-")
    command = [*COMMAND, "process", "-", "-", "--slope", "1", "--bits", "float"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as running:
        running.stdin.write(piped)
        running.stdin.flush()
        early = running.stdout.read(100000)
        running.stdin.close()
        whole = early + running.stdout.read()
    got = np.frombuffer(ffmpeg("-i", "-", "-f", "f64le", "-", stdin=whole)).reshape(-1, 2)
    np.testing.assert_allclose(got, tilted(song[:33600], 1), atol=1e-6)


def test_a_pipe_may_carry_another_format_but_not_just_anything(song, work, monkeypatch, capsys):
    save(work / "song.flac", song)
    for data, status in ((work / "song.flac").read_bytes(), 0), (b"y\n" * 99, 1):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert main(["process", "-", "a.wav", "--slope", "0", "--force"]) == status
    np.testing.assert_array_equal(load(work / "a.wav"), song)
    assert "no format that Spectilt reads from a pipe" in capsys.readouterr().err


def test_limit_keeps_the_gain_in_one_file_and_in_a_batch(song, work, capsys):
    for outputs in ["out.wav"], ["--out-dir", "out"]:
        assert (
            main(["process", "song.wav", *outputs, "--slope", "0", "--gain", "18", "--limit"]) == 0
        )
        assert "limited by up to" in capsys.readouterr().err
    for path in work / "out.wav", work / "out" / "song.wav":
        gains = load(path)[song != 0] / song[song != 0]
        assert np.percentile(gains, 95) == pytest.approx(10 ** (18 / 20), rel=0.01)
        assert true_peak_db(load(path)) <= 0


def test_progress_is_drawn_on_a_terminal_and_wiped(work, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["process", "song.wav", "out.wav", "--slope", "1"]) == 0
    *_, drawn, wiped, end = capsys.readouterr().err.split("\r")
    assert drawn.startswith("[#")
    assert drawn.endswith("% song.wav")
    assert (wiped, end) == (" " * len(drawn), "")


if os.name == "posix":
    import resource

    @pytest.mark.parametrize("ending", ["wav", "flac", "ogg", "mp3", "m4a"])
    def test_a_disk_that_fills_at_the_last_bytes_leaves_nothing(work, capsys, ending):
        words = ["process", "song.wav", f"out.{ending}", "--slope", "1", "--force"]
        assert main(words) == 0
        whole = (work / f"out.{ending}").read_bytes()
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        for room in len(whole) - 20, len(whole) // 2:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
            try:
                status = main(words)
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            assert status == 1
            assert "File too large. Free some space" in capsys.readouterr().err
            assert len(list(work.iterdir())) == 2
            assert (work / f"out.{ending}").read_bytes() == whole

    @pytest.mark.parametrize(
        ("number", "words"),
        [
            (signal.SIGINT, "Interrupted."),
            (signal.SIGTERM, "Interrupted."),
            (signal.SIGHUP, "Interrupted, because the terminal was closed (SIGHUP)."),
        ],
    )
    def test_a_signal_leaves_nothing(work, number, words):
        save(work / "long.wav", noise(48000 * 30))
        command = [*COMMAND, "process", "long.wav", "out.ogg", "--slope", "1"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as running:
            while not list(work.glob(".*.part")) and running.poll() is None:
                time.sleep(0.01)
            running.send_signal(number)
            assert running.stderr.read() == f"spectilt: {words}\n"
        assert running.returncode == 1
        assert sorted(path.name for path in work.iterdir()) == ["long.wav", "song.wav"]

    def test_closing_a_real_terminal_leaves_nothing(work, config_dir):
        save(work / "long.wav", noise(48000 * 30))
        terminal, inside = os.openpty()
        # Opened by the leader of a new session, it becomes that session's terminal.
        shell = ["sh", "-c", f'exec "$@" <>{os.ttyname(inside)} >&0 2>&0', "sh"]
        command = [*shell, *COMMAND, "process", "long.wav", "out.ogg", "--slope", "1"]
        with subprocess.Popen(command, start_new_session=True) as running:
            while not list(work.glob(".*.part")) and running.poll() is None:
                time.sleep(0.01)
            os.close(inside)
            os.close(terminal)
        assert running.returncode > 0
        assert sorted(path.name for path in work.iterdir()) == ["long.wav", "song.wav"]
        assert not (config_dir / "errors.log").exists()

    def test_under_nohup_a_closed_terminal_stops_nothing(work):
        save(work / "long.wav", noise(48000 * 30))
        command = ["nohup", *COMMAND, "process", "long.wav", "out.ogg", "--slope", "1"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as running:
            while not list(work.glob(".*.part")) and running.poll() is None:
                time.sleep(0.01)
            running.send_signal(signal.SIGHUP)
        assert running.returncode == 0
        assert len(load(work / "out.ogg")) == 48000 * 30


if sys.platform == "linux":

    @pytest.mark.parametrize("unbuffered", ["", "1"])
    @pytest.mark.parametrize(
        "words",
        [
            "process song.wav - --slope 1",
            "export - --format sos --slope 1",
            "analyze song.wav",
            "--help",
        ],
    )
    def test_a_full_disk_behind_standard_output_is_one_line(work, monkeypatch, words, unbuffered):
        monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
        with Path("/dev/full").open("wb") as full:
            command = [*COMMAND, *words.split()]
            done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
        (line,) = done.stderr.splitlines()
        assert (done.returncode, "standard output: No space left" in line) == (1, True)
