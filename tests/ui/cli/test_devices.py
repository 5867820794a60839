"""Assigning corrections, and hearing them, through the real commands."""

import numpy as np
import pytest
import soundfile
from scipy.signal import sosfilt

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import Device
from spectilt.app.hardware.output import Output
from spectilt.dsp import design
from spectilt.ui.cli.devices import _find_output
from support.cli import spectilt

PROFILE = "Preamp: -6.5 dB\r\nFilter 1: ON LSC Fc 105 Hz Gain 6.0 dB Q 0.70\r\n"


@pytest.mark.audio
def test_a_correction_is_heard_on_its_own_output_and_never_recorded(pulse, tmp_path):
    def run(*words):
        return spectilt(*words, env=pulse.env, cwd=tmp_path)

    def heard_on(sink, *options):
        with pulse.record(sink) as recording:
            words = "--source", "song.wav", "--slope", 0, "--block-size", 4096, *options
            run("play", "--output-device", sink, *words)
        return (recording.sound**2).sum(axis=0)

    song = np.outer(np.sin(2 * np.pi * 105 / 48000 * np.arange(19200)), [0.2, 0.2])
    song = np.pad(song, [(9600, 9600), (0, 0)])
    soundfile.write(tmp_path / "song.wav", song, 48000, "FLOAT")
    (tmp_path / "Cans ParametricEQ.txt").write_text(PROFILE)
    (tmp_path / "Dip.txt").write_text("Preamp: -20 dB\nFilter: ON PK Fc 9000 Hz Gain -1 dB Q 9")
    run("devices", "--assign", "head", "Cans ParametricEQ.txt")
    run("devices", "--assign", "head", "Dip.txt", "--channel", "right")
    assert "Headphones: Cans + Dip (right: 1 filter, −20.0 dB; the rest" in run("devices").stdout

    plain = (song**2).sum(axis=0)
    shelved = sosfilt(design(0, shelves=[("low", 105, 6, 0.7)]).sos, song[:, 0])
    wanted = [(shelved**2).sum() * 10**-0.65, plain[1] / 100]
    assert heard_on("headphones", "--record", "take.wav") == pytest.approx(wanted, rel=0.01)
    take = soundfile.read(tmp_path / "take.wav")[0]
    assert (take**2).sum(axis=0) == pytest.approx(plain, rel=0.01)
    assert heard_on("headphones", "--no-correction") == pytest.approx(plain, rel=0.01)
    assert heard_on("speaker") == pytest.approx(plain, rel=0.01)
    run("devices", "--unassign", "Headphones")
    assert "Cans" not in run("devices").stdout


def test_an_output_is_named_by_its_device_its_port_or_a_part():
    speakers = Output("pci", "speaker", "Speakers – Built-in Audio")
    jack = Output("pci", "headphones", "Headphones – Built-in Audio")
    usb, gone = Output("usb", label="USB Speakers"), Output("bluez", label="Earbuds")
    devices = [
        Device(name, "PipeWire", "output", 2, 48000, 0.05, False, 0, key, outputs=outputs)
        for name, key, outputs in [
            ("Built-in Audio", "pci", (speakers, jack)),
            ("USB Speakers", "usb", (usb,)),
        ]
    ]
    for typed, output in {"built-in": speakers, "pci": speakers, "HEAD": jack, "usb": usb}.items():
        assert _find_output(devices, typed) == output
    assert _find_output(devices, "ear", [usb, gone]) == gone
    for typed, problem in {"speakers": "fits several", "ear": "is not there"}.items():
        with pytest.raises(SpectiltError, match=problem):
            _find_output(devices, typed)
