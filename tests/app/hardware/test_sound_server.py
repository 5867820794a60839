"""The devices of PulseAudio and PipeWire by their own names, and the latency through them."""

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.device_options import find_options
from spectilt.app.hardware.devices import DeviceChoice
from support import current_pipewire
from support.engine import engine_on, write_tone
from support.servers import PipeWire

pytestmark = pytest.mark.audio


def test_the_pipewire_of_these_tests_is_a_current_one(pipewire):
    (name,) = (line for line in pipewire.pactl("info").splitlines() if "on PipeWire" in line)
    assert current_pipewire.version_in(name) >= current_pipewire.OLDEST_VERSION


@pytest.mark.parametrize("sound_server", ["PulseAudio", "pipewire-alsa"], indirect=True)
def test_a_sink_is_offered_and_chosen_by_name_and_never_swapped(sound_server):
    with engine_on(sound_server, DeviceChoice(output_name="Headphones")) as engine:
        offered = engine.driver.ask(find_options, DeviceChoice()).result().fields
        assert list(offered["host_api"].labels) in (["PulseAudio"], ["PipeWire"])
        outputs = set(offered["output_name"].labels.values())
        assert outputs == {"System default (Speaker)", "Speaker", "Microphone", "Headphones"}
        assert offered["input_name"].labels["Monitor of Speaker"].endswith("(for Measure only)")
        assert list(offered["block_frames"].labels)[:2] == [0, 256]

        with sound_server.record("headphones") as recording:
            engine.play()
        assert recording.samples.any()
        assert 'application.name = "Spectilt"' in sound_server.pactl("list", "sink-inputs")
        sound_server.unplug("headphones")
        assert engine.run(2).failed
        with pytest.raises(SpectiltError, match="“Headphones” is not there"):
            engine.play()


def test_old_names_still_play_and_each_sink_has_its_own_rate(pulse):
    pulse.pactl("load-module", "module-null-sink", "sink_name=studio", "rate=96000")
    pulse.env["PULSE_SINK"] = "studio"
    choices = {
        DeviceChoice("ALSA", "pulse", "pulse"): 96000,
        DeviceChoice("ALSA"): 96000,
        DeviceChoice("PipeWire", output_name="Speaker"): 48000,
        DeviceChoice(output_name="studio"): 96000,
    }
    with engine_on(pulse) as engine:
        for choice, rate_hz in choices.items():
            engine.configure(choice)
            engine.play()
            assert (engine.sample_rate_hz, engine.poll().silent_clock) == (rate_hz, False)


def test_the_buffers_of_a_live_input_add_up_to_at_most_35_ms(sound_server):
    """What clicks really take depends on the machine, and is in tests/benchmarks/latency.py."""
    with engine_on(sound_server, DeviceChoice()) as engine:
        engine.play(source="input")
        engine.stop()
        engine.wait()
        stream = engine._last_stream
    buffer = stream.state._state.jitter_buffer
    added_by_gaps_seconds = (buffer.target_frames - buffer.min_target_frames) / 48000
    # Each way holds at least two periods of 256 frames.
    assert 4 * 256 / 48000 < stream.latency_seconds - added_by_gaps_seconds <= 0.035


def test_where_pipewire_has_long_periods_shorter_buffers_are_neither_offered_nor_used(tmp_path):
    server = PipeWire("pipewire")
    (server.config_folder / "90-virtual-machine.conf").write_text(
        "context.properties = { default.clock.min-quantum = 1024 }", encoding="utf-8"
    )
    with server, engine_on(server, DeviceChoice(block_frames=64)) as engine:
        offered = engine.driver.ask(find_options, DeviceChoice()).result().fields
        assert list(offered["block_frames"].labels) == [0, 1024, 2048, 4096]
        engine.play(source="input")
        engine.run(0.8)
        with server.record() as recording:
            server.play(write_tone(tmp_path / "tone.wav", 0.3))
        assert "1024 frames" in engine.notices[0] and recording.samples.max() > 0.2
