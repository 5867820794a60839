import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from spectilt.ui.cli.main import main
from support.simulated_rooms import peaking

HZ = np.geomspace(10, 22000, 500)
MODE = peaking(60, 9, 5)
MEASUREMENT = Path(__file__).parents[2] / "compatibility" / "measurement-1.json"


@pytest.fixture(autouse=True)
def room_files(in_folder):
    levels_db = 75 + 20 * np.log10(np.abs(signal.sosfreqz(MODE, HZ, fs=48000)[1]))
    np.savetxt("room.frd", np.c_[HZ, levels_db], "%.3f")
    np.savetxt("mic.cal", np.c_[HZ, levels_db - 75], "%.3f")
    soundfile.write(
        "room.wav", 0.5 * signal.sosfilt(MODE, signal.unit_impulse(24000)), 48000, "FLOAT"
    )


@pytest.fixture
def correct(capsys):
    def run(*arguments):
        assert main(["correct", *map(str, arguments), "out.json", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_preset_takes_the_mode_out_of_the_impulse_response(correct):
    report = correct("room.wav", "--target", "flat")
    assert report["after_db_rms"] < 0.1 < 1 < report["before_db_rms"]
    assert main(["process", "room.wav", "after.wav", "--preset", "out.json"]) == 0
    gain_db = 20 * np.log10(np.abs(np.fft.rfft(soundfile.read("after.wav")[0])))
    assert np.ptp(gain_db[10:6000]) < 1


def test_a_target_is_a_slope_by_default_and_counts_are_limits(correct):
    report = correct("room.frd", "--bends", 0, "--bells", 1, "--fit", 40, "10k")
    assert report["slope_db_per_octave"] == pytest.approx(-1, abs=0.1)
    assert (report["fit_hz"], report["bends"], len(report["bells"])) == ([40, 10000], [], 1)


@pytest.mark.parametrize("options", ["--target room.frd", "--target 0 --calibration mic.cal"])
def test_what_the_target_or_the_microphone_explains_is_not_corrected(correct, options):
    report = correct("room.frd", *options.split())
    assert (report["slope_db_per_octave"], report["bends"], report["bells"]) == (0, [], [])


def test_speakers_are_averaged_only_when_asked(correct, capsys):
    Path("pair.csv").write_text("frequency,left,right\n20,80,70\n20000,70,80\n", encoding="utf-8")
    assert main(["correct", "pair.csv", "out.json"]) == 2
    assert "left, right. Choose one with --speaker" in capsys.readouterr().err
    assert main(["correct", "pair.csv", "out.json", "--speaker", "sub"]) == 2
    left, right, both = (
        correct("pair.csv", "--force", *options.split())["before_db_rms"]
        for options in ("--speaker L", "--speaker right", "--speaker left --speaker right")
    )
    assert left < 0.1 < both < right


def test_a_released_measurement_is_read(correct):
    assert correct(MEASUREMENT)["before_db_rms"] > 0


def test_the_text_lists_the_filters_and_warns_of_mixed_scales(capsys):
    assert main(["correct", "room.frd", "room.wav", "out.json", "--target", "0"]) == 0
    output, errors = capsys.readouterr()
    assert output.isascii()
    assert output.count("Bell") == 1
    assert "one scale" in errors


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("room.frd room.wav", 2, "End it in .json"),
        ("old.json old.json --force", 2, "one of the measurements"),
        ("room.frd old.json", 1, "--force"),
        ("old.json out.json", 1, "old.json"),
        ("missing.txt out.json", 1, "missing.txt"),
        ("mic.cal out.json", 1, "--calibration"),
        ("room.frd out.json --target loud", 2, "bass-lift"),
        ("room.frd out.json --target 9", 2, "--target"),
        ("room.frd out.json --fit 2k 1k", 2, "--fit"),
        ("room.frd out.json --fit 30k 40k", 1, "widen"),
        ("room.frd out.json --bells 21", 2, "--bells"),
    ],
)
def test_failures_are_one_line_and_write_nothing(capsys, arguments, status, cause):
    Path("old.json").write_text("{}", encoding="utf-8")
    assert main(["correct", *arguments.split()]) == status
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert cause in errors
    assert (Path("old.json").read_bytes(), Path("out.json").exists()) == (b"{}", False)
