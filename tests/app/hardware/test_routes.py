"""Playing among other people's filters and virtual sinks, on PipeWire."""

import json
import re
import subprocess

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import DeviceChoice
from support.desktop import (
    HALF_VOLUME_DB,
    add_sink,
    filter_running,
    heard_db,
    pw,
    routing,
    tone_playing,
)
from support.engine import engine_on
from support.servers import wait_until

pytestmark = pytest.mark.audio

SMART = "filter.smart=true"
SMART_ON_SPEAKER = f"{SMART} filter.smart.target={{ node.name=speaker }}"


def link(server, from_sink, to_sink, *options):
    for side in "FL", "FR":
        pw(server, "link", *options, f"{from_sink}:monitor_{side}", f"{to_sink}:playback_{side}")


def test_system_plays_on_one_part_of_a_split_interface(pipewire, tmp_path):
    """WirePlumber makes each part of a sink and a hidden stream."""
    hidden = "media.class=Stream/Output/Audio/Internal target.object=headphones"
    with (
        filter_running(pipewire, "line_1_2", "node.virtual=false", hidden),
        tone_playing(pipewire, tmp_path),
        engine_on(pipewire, DeviceChoice(output_name="line_1_2")) as engine,
    ):
        engine.play(source="system", gain_db=-6)
        assert heard_db(pipewire, "headphones") == pytest.approx(HALF_VOLUME_DB - 6, abs=0.1)


@pytest.mark.parametrize("properties", [SMART_ON_SPEAKER, SMART], ids=["speaker", "default"])
def test_system_plays_through_a_smart_filter_that_comes_and_goes(pipewire, tmp_path, properties):
    # A recorder on the speaker would itself be linked to the filter, and hear what goes into that.
    link(pipewire, "speaker", "headphones")
    with tone_playing(pipewire, tmp_path), engine_on(pipewire) as engine:
        with filter_running(pipewire, "equaliser", properties):
            assert heard_db(pipewire, "headphones") == pytest.approx(HALF_VOLUME_DB, abs=0.1)
            before = routing(pipewire)
            engine.play(source="system", gain_db=-6)
            assert heard_db(pipewire, "headphones") == pytest.approx(HALF_VOLUME_DB - 6, abs=0.1)
            engine.stop()
            engine.wait()
            assert heard_db(pipewire, "headphones") == pytest.approx(HALF_VOLUME_DB, abs=0.1)
            assert routing(pipewire) == before
            engine.play(source="system", gain_db=-6)
        assert heard_db(pipewire, "headphones") == pytest.approx(-6, abs=0.1)
        with filter_running(pipewire, "equaliser", properties):
            wait_until(lambda: "-> equaliser:" in pw(pipewire, "link", "--links"), "the filter")
            assert heard_db(pipewire, "headphones") == pytest.approx(HALF_VOLUME_DB - 6, abs=0.1)


def test_behind_a_smart_filter_a_named_output_is_still_never_swapped(pipewire):
    with (
        filter_running(pipewire, "equaliser", SMART_ON_SPEAKER),
        engine_on(pipewire, DeviceChoice(output_name="Speaker")) as engine,
    ):
        engine.play()
        assert heard_db(pipewire) > -60
        pipewire.unplug("speaker")
        assert engine.run(2).failed


def test_a_filter_is_refused_as_systems_output_only_if_it_follows_the_default(pipewire, tmp_path):
    add_sink(pipewire, "effects", "node.virtual=true")
    with (
        filter_running(pipewire, "fixed", stream_properties="target.object=headphones"),
        filter_running(pipewire, "following"),
        tone_playing(pipewire, tmp_path),
        engine_on(pipewire) as engine,
    ):
        for name in "following", "effects":
            engine.configure(DeviceChoice(output_name=name))
            with pytest.raises(SpectiltError, match="could pass it back"):
                engine.play(source="system")
        engine.configure(DeviceChoice(output_name="fixed"))
        engine.play(source="system", gain_db=-6)
        assert heard_db(pipewire, "headphones") == pytest.approx(HALF_VOLUME_DB - 6, abs=0.1)


def test_system_plays_beside_an_effects_program_that_takes_every_stream(pipewire, tmp_path):
    """As EasyEffects does, by the same means. Its own output follows the default."""

    def take_every_stream():
        nodes = {
            each["id"]: each["info"]["props"] for each in json.loads(pw(pipewire, "dump", "Node"))
        }
        (effects,) = (each for each in nodes.values() if each["node.name"] == "effects")
        for key, properties in nodes.items():
            if properties.get("media.class", "").startswith("Stream/"):
                pw(pipewire, "metadata", key, "target.object", effects["object.serial"], "Spa:Id")

    add_sink(pipewire, "effects", "node.virtual=true monitor.channel-volumes=true")
    pipewire.pactl("set-sink-volume", "effects", "50%")
    with tone_playing(pipewire, tmp_path), engine_on(pipewire) as engine:
        take_every_stream()
        link(pipewire, "effects", "speaker")
        assert heard_db(pipewire) == pytest.approx(HALF_VOLUME_DB, abs=0.1)
        engine.play(source="system", gain_db=-6)
        link(pipewire, "effects", "speaker", "--disconnect")
        link(pipewire, "effects", "spectilt_system")
        assert heard_db(pipewire) == pytest.approx(HALF_VOLUME_DB - 6, abs=0.1)
        take_every_stream()
        assert heard_db(pipewire) == pytest.approx(HALF_VOLUME_DB - 6, abs=0.1)
        assert engine.run(0.1).playing


def test_an_effects_program_that_was_the_default_is_led_back_to_the_speakers(pipewire):
    """EasyEffects plays on the last default that was not its own sink."""
    add_sink(pipewire, "effects", "node.virtual=true")
    pipewire.pactl("set-default-sink", "effects")
    wait_until(lambda: routing(pipewire)[0] == "effects", "the default")
    command = ["stdbuf", "-oL", "pw-metadata", "--monitor", "0", "default.audio.sink"]
    with subprocess.Popen(command, env=pipewire.env, stdout=subprocess.PIPE, text=True) as monitor:
        try:
            with engine_on(pipewire, DeviceChoice(output_name="Speaker")) as engine:
                engine.play(source="system")
            wait_until(lambda: routing(pipewire)[0] == "effects", "the old default", seconds=5)
        finally:
            monitor.terminate()
        defaults = re.findall(r'"name": ?"(\w+)"', monitor.stdout.read())
    assert defaults == ["effects", "spectilt_system", "speaker", "effects"]
