import json
import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal

from spectilt.ui.cli.main import main
from support.cli import spectilt
from support.simulated_rooms import heard, pink, reverberation


@pytest.fixture
def analyze(capsys):
    def run(*arguments):
        assert main(["analyze", *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def write_noise(name, seconds=3, channels=1, rate_hz=48000):
    noise = np.random.default_rng(0).standard_normal((round(seconds * rate_hz), channels))
    soundfile.write(name, 0.05 * noise, rate_hz, "FLOAT")


@pytest.mark.linux
@pytest.mark.parametrize(
    "command",
    [
        "sox -R -r 48000 -n -b 24 pink.wav synth 20 pinknoise vol 0.3",
        "sox -R -r 44100 -n -b 16 pink.wav synth 20 pinknoise vol 0.3",
        "ffmpeg -v error -f lavfi -i anoisesrc=c=pink:d=20:r=48000:a=0.3:seed=1 pink.wav",
    ],
)
def test_other_programs_pink_noise_reads_pink(analyze, command):
    subprocess.run(command.split(), check=True)
    report = analyze("pink.wav")
    assert report["slope_db_per_octave"] == pytest.approx(-3.01, abs=0.05)
    assert 0 < report["slope_uncertainty_db_per_octave"] < 0.1
    assert np.ptp([band["level_db"] for band in report["bands"][7:]]) < 1


@pytest.mark.linux
def test_a_tone_from_sox_through_a_pipe():
    command = "sox -r 48000 -n -b 24 -t wav - synth 3 sine 1000 gain -10"
    stream = subprocess.run(command.split(), check=True, capture_output=True).stdout
    done = spectilt("analyze", "-", "--bands", 48, "--json", input=stream, text=False)
    report = json.loads(done.stdout)
    loudest = max(report["bands"], key=lambda band: band["level_db"])
    assert loudest == pytest.approx({"centre_hz": 1000, "level_db": -10}, abs=0.01)
    levels = [report["level_dbfs"], report["peak_dbfs"], *report["leq_dbfs"].values()]
    assert levels == pytest.approx([-10] * 5, abs=0.01)
    assert report["crest_factor_db"] == pytest.approx(3.01, abs=0.01)
    assert b"blurred" in done.stderr


def test_calibration_and_fit(analyze, tmp_path):
    write_noise("white.wav")
    (tmp_path / "mic.txt").write_text("1000 0\n16000 8\n", encoding="utf-8")
    plain, calibrated = (
        analyze("white.wav", "--fit", "1.25k", "12.5k", *more)
        for more in ([], ["--calibration", "mic.txt"])
    )
    assert plain["fit_hz"] == pytest.approx([1259, 12589], abs=1)
    assert plain["slope_db_per_octave"] == pytest.approx(0, abs=0.1)
    change = calibrated["slope_db_per_octave"] - plain["slope_db_per_octave"]
    assert change == pytest.approx(-2, abs=0.005)


def test_channels_are_averaged_by_power_or_chosen(analyze):
    tone = np.sin(np.arange(48000) / 10)
    soundfile.write("two.wav", np.column_stack([0.1 * tone, -0.01 * tone]), 48000, "FLOAT")
    assert analyze("two.wav")["level_dbfs"] == pytest.approx(-22.97, abs=0.01)
    assert analyze("two.wav", "--channel", 2)["level_dbfs"] == pytest.approx(-40, abs=0.01)


def test_a_low_rate_and_a_short_file_give_what_they_can(analyze):
    write_noise("short.wav", 0.5, rate_hz=8000)
    report = analyze("short.wav")
    assert report["bands"][-1]["centre_hz"] < 4000
    assert abs(report["slope_db_per_octave"]) < report["slope_uncertainty_db_per_octave"]


def test_the_text_says_what_it_shows_and_that_it_clipped(capsys):
    noise = np.random.default_rng(0).standard_normal(96000)
    soundfile.write("loud.wav", np.clip(noise, -1, 1), 48000)
    assert main(["analyze", "loud.wav"]) == 0
    output, errors = capsys.readouterr()
    assert "Power per 1/3-octave band" in output
    assert "power per hertz" in output
    assert output.isascii()
    assert "full scale" in errors


def test_an_impulse_response_is_read_whole(analyze):
    # A bright direct sound and a dark tail, which a running spectrum's taper would hear alone.
    tail = reverberation(0.4, np.random.default_rng(1))[1:]
    impulse = np.append(0.5, 0.05 * signal.lfilter([1], [1, -0.95], tail))
    soundfile.write("ir.wav", impulse, 48000, "FLOAT")
    power, thirds_hz = np.abs(np.fft.rfft(impulse, 48000)) ** 2, 10 ** (np.arange(20, 41) / 10)
    means = [power[round(hz / 10**0.05) : round(hz * 10**0.05)].mean() for hz in thirds_hz]
    slope = np.polyfit(np.log2(thirds_hz), 10 * np.log10(means), 1)[0]
    report = analyze("ir.wav")
    assert report["slope_db_per_octave"] == pytest.approx(slope, abs=0.02)
    assert report["reverberation"][5]["t20_seconds"] == pytest.approx(0.4, rel=0.1)


@pytest.mark.parametrize("periodic", [["--periodic", 16384], []], ids=["given", "found"])
def test_a_reference_describes_the_room(analyze, periodic):
    played = np.tile(pink(16384, 0), 6)
    room = 0.25 * reverberation(0.4, np.random.default_rng(1), 12, 16000)
    soundfile.write("played.wav", np.c_[played, played], 16000, "PCM_24")
    soundfile.write("heard.wav", heard(played, room, 16000, drift_ppm=120), 16000)
    options = "--reference", "played.wav", "--save-ir", "ir.wav", "--fit", 100, 6000
    report = analyze("heard.wav", *options, *periodic)
    assert report["slope_db_per_octave"] == pytest.approx(0, abs=0.15)
    assert np.median([band["level_db"] for band in report["bands"]]) == pytest.approx(
        -11.8, abs=0.4
    )
    assert report["clock_drift_ppm"] == pytest.approx(120, abs=0.2)
    assert report["reverberation"][5]["t20_seconds"] == pytest.approx(0.4, rel=0.1)
    assert np.linalg.norm(soundfile.read("ir.wav")[0]) == pytest.approx(np.linalg.norm(room), 0.05)
    again = analyze("ir.wav")["reverberation"][5]
    assert again["t20_seconds"] == report["reverberation"][5]["t20_seconds"]


def test_a_period_alone_gives_the_drift(analyze):
    recording = heard(np.tile(pink(16384, 0), 4), np.ones(1), 16000, drift_ppm=-40)
    soundfile.write("heard.wav", recording, 16000)
    report = analyze("heard.wav", "--periodic", 16384)
    assert report["clock_drift_ppm"] == pytest.approx(-40, abs=0.2)
    assert "reverberation" not in report


def test_the_text_of_a_room_says_why_values_are_withheld(capsys):
    soundfile.write("ir.wav", 0.5 * reverberation(1, np.random.default_rng(1))[:24000], 48000)
    assert main(["analyze", "ir.wav"]) == 0
    output, errors = capsys.readouterr()
    assert "flat reads 0" in output and "T30" in output and output.isascii()
    assert "longer impulse response" in errors


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("silent.wav", 1, "is silent"),
        ("tiny.wav", 1, "too short"),
        ("missing.wav", 1, "missing.wav"),
        ("white.wav --calibration white.wav", 1, "white.wav"),
        ("white.wav --fit 30k 40k", 1, "too few bands"),
        ("white.wav --fit 2k 1k", 2, "--fit"),
        ("white.wav --bands 5", 2, "--bands"),
        ("white.wav --channel 2", 2, "no channel 2"),
        ("white.wav --save-ir ir.wav", 2, "--reference"),
        ("white.wav --reference white.wav --save-ir white.wav --force", 2, "one of the inputs"),
        ("white.wav --reference white.wav --save-ir tiny.wav", 1, "--force"),
        ("white.wav --reference silent.wav", 1, "is silent"),
        ("white.wav --reference stereo.wav", 1, "mono"),
        ("white.wav --reference tiny.wav --periodic 4096", 2, "shorter than one period"),
    ],
)
def test_failures_are_one_line(capsys, arguments, status, cause):
    write_noise("white.wav", 0.5)
    write_noise("tiny.wav", 0.01)
    write_noise("stereo.wav", 0.5, 2)
    soundfile.write("silent.wav", np.zeros(48000), 48000)
    assert main(["analyze", *arguments.split()]) == status
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert cause in errors
    assert "Unexpected" not in errors
