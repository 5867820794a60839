import json
import re
import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal

from spectilt.dsp import Noise
from spectilt.ui.cli.main import main
from support.cli import spectilt
from support.curves import curve_db


def noise(options):
    assert main(["noise", "noise.wav", "--force", "--seed", "1", *options.split()]) == 0
    return soundfile.read("noise.wav", always_2d=True)[0]


def sox_stats(source="noise.wav", stream=None):
    """sox's scale has a full-scale square at 0 dB, so a sine reads 3.01 dB lower than on ours."""
    done = subprocess.run(["sox", source, "-n", "stats"], input=stream, capture_output=True)
    rms_db, peak_db = (
        float(re.search(rf"{name} lev dB +(\S+)", done.stderr.decode())[1])
        for name in ("RMS", "Pk")
    )
    return rms_db + 3.01, peak_db - rms_db


@pytest.mark.linux
@pytest.mark.parametrize(
    ("options", "level_dbfs"),
    [
        ("--duration 150 --rate 44.1k", -20),
        ("--duration 5 --slope white --level -12 --rate 96k", -12),
        ("--duration 5 --slope violet --level -60", -60),
        ("--duration 60 --preset speaker-level --level -30 --rate 8k", -30),
        ("--duration 20 --bend 300 4 --bell 5k 12 2 --level -15", -15),
        ("--periodic 65536 --bend 2k -6 --bell 63 24 20 --level -3", -3),
        ("--periodic 65536 --slope brown --level -3", -3),
        ("--periodic 32768 --preset subwoofer --bits 16", -20),
    ],
)
def test_sox_confirms_the_level_and_the_crest_factor(capsys, options, level_dbfs):
    noise(options)
    measured_dbfs, crest_db = sox_stats()
    assert measured_dbfs == pytest.approx(level_dbfs, abs=0.05)
    assert (crest_db < 6) == ("periodic" in options)
    told_db = float(re.search(r"crest factor (\S+) dB", capsys.readouterr().out)[1])
    assert told_db == pytest.approx(crest_db, abs=0.07)


@pytest.mark.parametrize("kind", ["--duration 20", "--periodic 65536 --duration 20"])
def test_bends_and_bells_colour_the_noise(kind):
    def density_db(options):
        hz, power = signal.welch(noise(f"{kind} {options}")[:, 0], 48000, nperseg=4096)
        return hz[10:1200], 10 * np.log10(power[10:1200])

    # One seed gives one white noise, so the ratio to the plain slope is the bend and the bell.
    hz, plain_db = density_db("")
    change_db = density_db("--bend 500 3 --bell 4k -9 1")[1] - plain_db
    expected_db = curve_db(hz, 48000, 0, [(500, 3)], [(4000, -9, 1)], "exact")
    error_db = np.convolve(change_db - expected_db, np.ones(20) / 20, "valid")
    assert np.ptp(error_db) < 0.5


def test_the_file_holds_the_librarys_noise():
    expected = Noise(2, sample_rate_hz=48000, channels=2, seed=1).read(48000)
    samples = noise("--duration 1 --channels 2 --slope 2 --bits float")
    np.testing.assert_allclose(samples, expected, atol=1e-7)


@pytest.mark.linux
def test_a_stream_holds_nothing_but_sound():
    done = spectilt("noise", "-", "--periodic", 4800, "--duration", 1, text=False)
    assert sox_stats("-", done.stdout)[0] == pytest.approx(-20, abs=0.01)
    assert b"crest factor" in done.stderr


def test_periodic_noise_loops_and_reads_flat(capsys):
    samples = noise("--periodic 65536 --bits 16")
    assert len(samples) % 65536 == 0
    np.testing.assert_array_equal(samples[65536:], samples[:-65536])
    capsys.readouterr()
    main(["analyze", "noise.wav", "--periodic", "65536", "--json"])
    report = json.loads(capsys.readouterr().out)
    assert report["slope_db_per_octave"] == pytest.approx(-3.01, abs=0.002)
    assert np.ptp([band["level_db"] for band in report["bands"][:-1]]) < 0.05
    noise("--periodic 65536 --duration 2")
    assert "will not loop" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("preset", "band_hz"), [("speaker-level", (500, 2000)), ("Subwoofer", (30, 80))]
)
def test_presets_keep_to_their_bands(preset, band_hz):
    hz, density = signal.periodogram(noise(f"--preset {preset} --periodic 48000")[:48000, 0], 48000)
    edges_db = 10 * np.log10((hz * density)[list(band_hz)] / (hz * density).max())
    assert edges_db == pytest.approx([-3, -3], abs=0.1)


@pytest.mark.parametrize(
    ("routing", "factors"),
    [("identical", [1, 1, 1]), ("single", [0, 1, 0]), ("inverted", [1, -1, 1])],
)
def test_routing(routing, factors):
    mono = noise("--duration 0.2")
    samples = noise(f"--duration 0.2 --channels 3 --routing {routing} --speaker 2")
    np.testing.assert_allclose(samples, mono * factors, atol=1e-6)


def test_stepping_gives_each_speaker_its_turn_with_fades():
    samples = noise("--duration 2 --channels 3 --routing step --step 0.5").reshape(4, 24000, 3)
    assert np.argwhere(samples.any(axis=1)).tolist() == [[0, 0], [1, 1], [2, 2], [3, 0]]
    assert np.abs(samples[:, [0, 1, -2, -1]]).max() < 1e-4


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("out.wav --level -6", 1, "highest level that fits is -12 dBFS"),
        ("out.wav --level 6 --periodic 4096", 1, "highest level that fits is -3 dBFS"),
        ("out.wav --periodic 64 --band 30 80", 1, "longer period"),
        ("out.wav --rate 8k --band 5k 9k", 2, "--band"),
        ("out.wav --speaker 2", 2, "--channels"),
        ("out.wav --duration 0", 2, "--duration"),
        ("out.xyz", 2, ".wav"),
        ("old.wav", 1, "--force"),
    ],
)
def test_failures_are_one_line_and_write_nothing(capsys, tmp_path, arguments, status, cause):
    (tmp_path / "old.wav").write_text("old")
    assert main(["noise", *arguments.split()]) == status
    errors = capsys.readouterr().err
    assert (errors.count("\n"), cause in errors) == (1, True), errors
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.wav", "old")]
