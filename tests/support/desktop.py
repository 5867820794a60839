"""A desktop on a private sound server: its music, its routing and other people's filters."""

import re
import subprocess
import time
from contextlib import contextmanager

import numpy as np

from support.engine import write_tone
from support.servers import wait_until
from support.signals import db

HALF_VOLUME_DB = db(0.5**3)  # a volume is cubed


def tone_playing(server, folder, *options):
    tone = write_tone(folder / "tone.wav", 60, hz=1000)
    return server.playing(tone, "--latency-msec=50", *options)


def level_db(samples):
    """Against the tone as it is played."""
    return db(np.abs(samples).max() / 0.25 + 1e-9)


def heard_db(server, sink="speaker"):
    time.sleep(1.0)  # with the tests' long buffer, System's sound can take 0.7 s to arrive
    with server.record(sink) as recording:
        pass
    return level_db(recording.samples)


def rows(server, kind):
    return [line.split()[:2] for line in server.pactl("list", "short", kind).splitlines()]


def routing(server):
    return server.pactl("get-default-sink"), rows(server, "sinks"), rows(server, "sink-inputs")


def pw(server, tool, *arguments):
    command = [f"pw-{tool}", *map(str, arguments)]
    return subprocess.check_output(command, env=server.env, text=True, timeout=30)


def configured_sink(server):
    found = re.search(
        "value:'(.*)' type", pw(server, "metadata", 0, "default.configured.audio.sink")
    )
    return found and found[1]


def add_sink(server, name, properties=""):
    """A null sink that belongs to no module of the PulseAudio service, like a card's."""
    common = "factory.name=support.null-audio-sink media.class=Audio/Sink object.linger=true"
    common += f" node.name={name} node.description={name} audio.position=[FL FR]"
    pw(server, "cli", "create-node", "adapter", f"{{ {common} {properties} }}")
    wait_until(lambda: name in server.pactl("list", "short", "sinks"), name)


@contextmanager
def filter_running(server, name, sink_properties="", stream_properties=""):
    """A sink that passes its sound on at half volume, by which a recording shows it."""
    sink = f"media.class=Audio/Sink node.name={name} node.description={name} {sink_properties}"
    gain = f"type=builtin name=gain label=linear control={{ Mult={0.5**3} }}"
    arguments = f"""{{ audio.position=[FL FR] filter.graph={{ nodes=[{{ {gain} }}] }}
        capture.props={{ {sink} }}
        playback.props={{ node.name={name}.out {stream_properties} }} }}"""
    command = ["pw-cli", "-m", "load-module", "libpipewire-module-filter-chain", arguments]
    with subprocess.Popen(command, env=server.env, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: name in server.pactl("list", "short", "sinks"), name)
            yield
        finally:
            process.terminate()
