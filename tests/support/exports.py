"""Exported biquads, read as each program reads them."""

import re

import numpy as np
import yaml

from spectilt.app.export.export import prepare_export
from spectilt.app.export.formats import ChannelCurve
from spectilt.dsp.curve import Curve
from support.servers import wait_until


def prepared(name, numbers, rate=48000, gain_db=0.0, **options):
    return prepare_export(name, [ChannelCurve(Curve(**numbers), gain_db)], rate, **options)


def read_sos(text):
    return np.array([line.split(",") for line in text.splitlines()], float)


def read_camilladsp(text):
    config = yaml.safe_load(text)
    (step,) = config["pipeline"]
    assert step["type"] == "Filter"
    rows = []
    for each in (config["filters"][name] for name in step["names"]):
        values = each["parameters"]
        assert (each["type"], values.pop("type")) == ("Biquad", "Free")
        assert [type(value) for value in values.values()] == [float] * 5
        rows.append([values["b0"], values["b1"], values["b2"], 1, values["a1"], values["a2"]])
    return np.array(rows)


def read_equalizer_apo(text):
    guard, *filters, end = (line for line in text.splitlines() if not line.startswith("#"))
    assert re.fullmatch(r"If: sampleRate == \d+", guard)
    assert end == "EndIf:"
    pattern = r"Filter: ON IIR Order 2 Coefficients" + r" (-?[\d.]+)" * 6
    return np.array([re.fullmatch(pattern, line).groups() for line in filters], float)


def read_minidsp(text):
    fields = "".join(rf",\n{name}=(-?[\d.]+)" for name in ("b0", "b1", "b2", "a1", "a2"))
    whole = ",\n".join(f"biquad{number}{fields}" for number in range(1, 11)) + "\n"
    rows = np.array(re.fullmatch(whole, text).groups(), float).reshape(10, 5)
    return np.insert(rows * [1, 1, 1, -1, -1], 3, 1, axis=1)


READERS = {
    "sos": read_sos,
    "camilladsp": read_camilladsp,
    "equalizer-apo": read_equalizer_apo,
    "minidsp": read_minidsp,
}


def recorded_through(export, server, path, *play_options):
    """Start a PipeWire server with the export installed, and play a file through it."""
    export.write(server.config_folder / "50-spectilt.conf")
    with server:
        # As a user would choose it. Its own output must then go to the speakers, not to itself.
        for other in "headphones", "microphone":
            server.unplug(other)
        server.pactl("set-default-sink", "spectilt_filter")
        wait_until(lambda: server.pactl("get-default-sink") == "spectilt_filter", "the default")
        with server.record() as recording:
            server.play(path, "@DEFAULT_SINK@", *play_options)
        return recording.sound
