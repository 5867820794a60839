"""Shelves, passes and mid/side through the commands, against sox and scipy."""

import subprocess

import numpy as np
import pytest
from scipy import signal

from spectilt.ui.cli.main import main
from support.audio_files import load, noise, save

FLAGS = "--low-shelf 105 5.5 0.7 --high-shelf 6k -4 1.2 --high-pass 60 18 --low-pass 12k 24"
RATE_HZ = 48000
PASSES = np.vstack(
    [
        signal.butter(3, 60, "highpass", fs=RATE_HZ, output="sos"),
        signal.butter(4, 12000, fs=RATE_HZ, output="sos"),
    ]
)


def run(words):
    return main(words.split())


def filtered_by_others(samples, folder):
    """sox has the cookbook's shelves."""
    save(folder / "dry.wav", samples, subtype="FLOAT")
    sox = "sox dry.wav wet.wav bass 5.5 105 0.7q treble -4 6000 1.2q"
    subprocess.run(sox.split(), check=True, capture_output=True)
    return signal.sosfilt(PASSES, load(folder / "wet.wav"), axis=0)


@pytest.mark.linux
@pytest.mark.parametrize(
    ("apply_to", "matrix"),
    [("both", [[1, 0], [0, 1]]), ("mid", [[0.5] * 2] * 2), ("side", [[0.5, -0.5], [-0.5, 0.5]])],
)
def test_process_filters_the_chosen_half_and_leaves_the_other(tmp_path, apply_to, matrix):
    song = save(tmp_path / "song.wav", noise(), subtype="FLOAT")
    assert run(f"process song.wav out.wav {FLAGS} --apply-to {apply_to}") == 0
    half = song @ matrix
    expected = song - half + filtered_by_others(half, tmp_path)
    np.testing.assert_allclose(load(tmp_path / "out.wav"), expected, atol=2e-6)


@pytest.mark.linux
@pytest.mark.parametrize("kind", ["", "--periodic 65536"])
def test_noise_takes_their_shape(tmp_path, kind):
    common = f"--slope white --seed 1 --duration 6 --bits float {kind}"
    assert run(f"noise plain.wav {common}") == run(f"noise shaped.wav {common} {FLAGS}") == 0
    expected = filtered_by_others(load(tmp_path / "plain.wav"), tmp_path)
    edges_hz = 50 * 2 ** np.arange(0, 8.5, 0.5)

    def bands_db(samples):
        hz, density = signal.welch(samples[:, 0], RATE_HZ, nperseg=16384)
        return 10 * np.log10(np.histogram(hz, edges_hz, weights=density)[0])

    assert np.ptp(bands_db(load(tmp_path / "shaped.wav")) - bands_db(expected)) < 0.7


def test_an_export_has_the_shelves_as_other_equalisers_name_them(capsys):
    assert run(f"export - --format parametric-eq {FLAGS}") == 0
    text = capsys.readouterr().out
    assert "LSC Fc 105" in text and "HSC Fc 6000" in text


@pytest.mark.parametrize(("channels", "words"), [(1, "is mono"), (6, "has 6 channels")])
def test_a_file_without_two_channels_is_named_and_the_rest_go_on(tmp_path, capsys, channels, words):
    save(tmp_path / "odd.wav", noise(channels=channels))
    save(tmp_path / "stereo.wav", noise())
    assert run("process odd.wav stereo.wav --out-dir out --slope 1 --apply-to side") == 1
    assert f"needs two channels, but odd.wav {words}" in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["stereo.wav"]


def test_an_export_and_noise_say_that_they_leave_out_a_presets_side(tmp_path, capsys):
    preset = '{"format": "spectilt-preset", "version": 3, "settings": {"apply_to": "side"}}'
    (tmp_path / "side.json").write_text(preset)
    assert run("export - --format parametric-eq --preset side.json") == 0
    assert "cannot hold mid/side" in capsys.readouterr().err
    assert run("noise out.wav --duration 0.1 --preset side.json") == 0
    assert "shapes all the noise" in capsys.readouterr().err
