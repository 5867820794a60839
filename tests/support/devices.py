"""A made-up sound system, as no one computer has all the devices that people do."""

import ctypes
import threading
import time
from typing import NamedTuple

import pytest

from spectilt.app.hardware import portaudio, sound_server
from spectilt.app.hardware.child_process import ChildProcess
from spectilt.app.hardware.driver import Driver
from spectilt.app.task import Task


class FakeDevice(NamedTuple):
    name: str
    host_api: str = "ALSA"
    inputs: int = 0
    outputs: int = 2
    rates_hz: tuple[int, ...] = (48000,)  # its own first


class _FakeStream:
    latency_seconds = load = 0.0

    def __init__(self, endpoints, rate_hz, _block_frames, callback, user_data):
        call = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 6)(callback)
        frames, self._stop = rate_hz // 100, threading.Event()
        source, target = ((ctypes.c_float * (8 * frames))() for _ in range(2))

        def run():
            while not self._stop.wait(0.01):
                call(ctypes.addressof(source), ctypes.addressof(target), frames, 0, 0, user_data)

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def close(self):
        self._stop.set()
        self._thread.join()


def fake_devices(monkeypatch, devices):
    """The first of each kind is the default, and the list may change later.

    The driver's jobs run at once and in this process, inputs hear nothing and outputs go nowhere.
    """

    def query():
        names = list(dict.fromkeys(device.host_api for device in devices))
        host_apis, found = [{"name": name} for name in names], []
        for index, device in enumerate(devices):
            api = names.index(device.host_api)
            row = {"name": device.name, "index": index, "hostapi": api}
            row["default_samplerate"] = device.rates_hz[0]
            for side, channels in ("input", device.inputs), ("output", device.outputs):
                row |= {f"default_{end}_{side}_latency": 0.01 for end in ("low", "high")}
                row[f"max_{side}_channels"] = channels
                if host_apis[api].setdefault(f"default_{side}_device", -1) < 0 and channels:
                    host_apis[api][f"default_{side}_device"] = index
            found.append(row)
        return found, host_apis, 0

    def accepts(_direction, endpoint, rate_hz):
        return rate_hz in devices[endpoint.device_index].rates_hz

    def submit(_driver, job, *arguments):
        task = Task("driver", lambda _: job(*arguments))
        task.wait()
        return task

    monkeypatch.setattr(Driver, "submit", submit)
    monkeypatch.setattr(ChildProcess, "call", lambda _, call, *given, **_limits: call(*given))
    monkeypatch.setattr(ChildProcess, "is_running", True)
    monkeypatch.setattr(sound_server, "connect", lambda *_: None)
    monkeypatch.setattr(portaudio, "query", query)
    monkeypatch.setattr(portaudio, "accepts", accepts)
    monkeypatch.setattr(portaudio, "Stream", _FakeStream)
    return devices


def fake_slow_devices(devices, seconds):
    """For a real child process, and for as long as it lives: each stream takes so long to open."""
    patch = pytest.MonkeyPatch()
    fake_devices(patch, devices)
    patch.setattr(portaudio, "Stream", lambda *given: time.sleep(seconds) or _FakeStream(*given))
