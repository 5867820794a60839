"""What macOS does differently, with a made-up Mac in the place of PortAudio and Core Audio."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

from spectilt.app.hardware import default_output, driver, portaudio
from spectilt.app.hardware.child_process import ChildProcess, NoAnswerError
from spectilt.app.hardware.device_options import find_options
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.playback.parameters import PlaybackParameters
from support.devices import FakeDevice, fake_devices, fake_slow_devices
from support.engine import TestEngine
from support.servers import wait_until

MAC = [
    FakeDevice("MacBook Speakers", "Core Audio"),
    FakeDevice("AirPods", "Core Audio", rates_hz=(44100,)),
    FakeDevice("MacBook Microphone", "Core Audio", 1, 0),
    FakeDevice("AirPods Microphone", "Core Audio", 1, 0, (24000,)),
]


@pytest.fixture
def mac(monkeypatch):
    return fake_devices(monkeypatch, list(MAC))


@pytest.fixture
def engine():
    engine = TestEngine()
    yield engine
    engine.close()


def test_the_device_dialog_opens_no_device(mac, monkeypatch):
    """PortAudio tells whether Core Audio takes a format by opening a stream."""
    monkeypatch.setattr(portaudio, "accepts", lambda *asked: pytest.fail(f"opened {asked}"))
    found = find_options(DeviceChoice(input_name="AirPods Microphone"))
    inputs = list(found.fields["input_name"].labels.values())
    assert inputs[1:] == ["MacBook Microphone", "AirPods Microphone"] and not found.problem


def test_a_rate_that_is_only_resampled_is_not_offered_but_stays_if_chosen(mac, monkeypatch):
    monkeypatch.setattr(portaudio, "accepts", lambda *_: True)
    own = {0: "The device's own (48 kHz)"}
    assert find_options(DeviceChoice()).fields["sample_rate_hz"].labels == own
    found = find_options(DeviceChoice(sample_rate_hz=96000))
    assert found.fields["sample_rate_hz"].labels == own | {96000: "96 kHz (resampled)"}
    assert found.choice.sample_rate_hz == 96000


@pytest.mark.parametrize(("name", "rate_hz"), [("", 44100), ("MacBook Speakers", 48000)])
def test_a_new_default_output_is_followed_unless_one_was_named(
    mac, engine, monkeypatch, name, rate_hz
):
    monkeypatch.setattr(default_output, "identify", lambda: MAC.index(mac[0]))
    engine.configure(DeviceChoice(output_name=name))
    engine.play()
    engine.run(0.1)
    mac[:2] = mac[1], mac[0]
    engine.run(1)
    wait_until(lambda: engine.poll().output_block.any(), "the noise", seconds=5)
    assert engine.sample_rate_hz == rate_hz


def test_core_audio_is_asked_as_its_header_says(monkeypatch):
    """The numbers are those of kAudioObjectSystemObject and the constants of AudioHardware.h."""
    word, address = ctypes.c_uint32, ctypes.POINTER(ctypes.c_uint32)
    calls = []

    @ctypes.CFUNCTYPE(ctypes.c_int32, word, address, word, address, word, ctypes.c_void_p)
    def set_data(target, where, _size, _qualifier, size, data):
        calls.append((target, where[:3], size, ctypes.c_void_p.from_address(data).value))
        return 0

    @ctypes.CFUNCTYPE(ctypes.c_int32, word, address, word, address, address, address)
    def get_data(target, where, _size, _qualifier, size, data):
        calls.append((target, where[:3], size[0]))
        data[0] = 73
        return 0

    library = SimpleNamespace(
        AudioObjectSetPropertyData=set_data, AudioObjectGetPropertyData=get_data
    )
    monkeypatch.setattr(default_output, "_core_audio", default_output._core_audio.__wrapped__)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(ctypes, "CDLL", lambda _: library)
        assert default_output.identify() == 73
    run_loop, default, scope = 1919839344, 1682929012, 1735159650
    assert calls == [(1, [run_loop, scope, 0], 8, None), (1, [default, scope, 0], 4)]


@pytest.fixture
def prompt_for(engine, monkeypatch):
    """Have each stream take so long to open, in a real child process."""
    monkeypatch.setattr(driver, "_OPEN_SECONDS", 0.2)
    call = ChildProcess.call

    def prompt_for(seconds):
        def call_on_the_mac(child, *arguments, **limits):
            if not child.is_running:
                call(child, fake_slow_devices, MAC, seconds, seconds=60)
            return call(child, *arguments, **limits)

        monkeypatch.setattr(ChildProcess, "call", call_on_the_mac)

    return prompt_for


def test_an_input_may_wait_for_the_users_permission_and_an_output_may_not(engine, prompt_for):
    prompt_for(0.5)
    engine.play(source="input")
    assert engine.run(0.1).playing
    engine.stop()
    with pytest.raises(NoAnswerError):
        engine.play(source="noise")


def test_stop_ends_the_wait_for_permission(engine, prompt_for):
    prompt_for(100)
    engine.set_playback(PlaybackParameters(source="input"))
    engine.start()
    assert engine.run(1).playing
    engine.stop()
    assert engine.driver.submit(int).wait(30)
