"""Spectilt hidden and playing System: its share of a core, and how soon it follows the desktop.

Run it as ``python -m benchmarks.background``. It needs Linux, with PulseAudio and PipeWire.
"""

import argparse
import os
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.live.standby import SILENCE_SECONDS
from spectilt.app.stored.preferences import Preferences
from support.cli import COMMAND
from support.engine import audio_processes, using
from support.servers import RATE_HZ, PipeWire, Pulse, wait_until
from support.signals import pink

BEEP_SECONDS = 0.5


def processor_seconds(process_id):
    return time.clock_gettime((~process_id << 3) | 2)  # as clock_getcpuclockid gives it


def print_shares(title, processes, seconds):
    before = [processor_seconds(each) for each in processes]
    time.sleep(seconds)
    shares = 100 * (np.array([processor_seconds(each) for each in processes]) - before) / seconds
    parts = "window {:.2f}, sound {:.2f}, virtual sink {:.2f}".format(*shares)
    print(f"  {title}: {shares.sum():.2f} % of a core ({parts})", flush=True)


@contextmanager
def spectilt_hidden(server, folder, block_frames):
    with using(server.env | {"SPECTILT_CONFIG_DIR": str(folder)}):
        preferences = Preferences()
        preferences.remember("devices", DeviceChoice(block_frames=block_frames))
        preferences.save()
    env = server.env | {"SPECTILT_CONFIG_DIR": str(folder), "QT_QPA_PLATFORM": "offscreen"}
    profile = folder / "ParametricEQ.txt"
    bells = (f"Filter: ON PK Fc {30 * 2**n} Hz Gain {3 * (-1) ** n} dB Q 1\n" for n in range(10))
    profile.write_text("".join(bells), encoding="utf-8")
    for sink in "speaker", "headphones":
        command = [*COMMAND, "devices", "--assign", sink, profile]
        subprocess.run(command, env=env, check=True, stdout=subprocess.DEVNULL)
    with subprocess.Popen([*COMMAND, "--background"], env=env) as process:
        try:
            wait_until(lambda: "spectilt" in server.pactl("get-default-sink"), "System", 600)
            time.sleep(2)
            helpers = sorted(audio_processes(process.pid), key=lambda each: os.getsid(each) == each)
            yield [process.pid, *helpers]
        finally:
            process.terminate()


def seconds_until_heard(server, sink, act):
    with server.record(sink) as recording:
        first = len(recording.samples)
        act()
        wait_until(lambda: recording.samples[first:].any(), "the sound")
    return np.flatnonzero(recording.samples[first:, 0])[0] / RATE_HZ


def print_floor(server, block_frames, seconds):
    """What the same periods cost in programs that do nothing to the sound."""
    period_bytes = 8 * block_frames
    options = ["--raw", "--format=float32le", "--channels=2", f"--rate={RATE_HZ}"]
    commands = (
        ["parec", *options, f"--latency={period_bytes}", os.devnull],
        ["pacat", *options, f"--latency={3 * period_bytes}", f"--process-time={period_bytes}"],
    )
    with ExitStack() as stack:
        zeros = stack.enter_context(Path("/dev/zero").open("rb"))
        programs = [subprocess.Popen(each, env=server.env, stdin=zeros) for each in commands]
        for program in programs:
            stack.enter_context(program)
            stack.callback(program.kill)
        time.sleep(1)
        before = sum(processor_seconds(each.pid) for each in programs)
        time.sleep(seconds)
        used = sum(processor_seconds(each.pid) for each in programs) - before
    print(f"  parec and pacat with such periods: {100 * used / seconds:.2f} % of a core")


def measure(server, folder, seconds, block_frames):
    music, beep = folder / "music.wav", folder / "beep.wav"
    soundfile.write(music, np.tile(pink(10, RATE_HZ), 6 + seconds // 10), RATE_HZ, "PCM_16")
    soundfile.write(beep, pink(BEEP_SECONDS, RATE_HZ), RATE_HZ, "PCM_16")
    print_floor(server, block_frames or 256, seconds / 2)
    with spectilt_hidden(server, folder, block_frames) as processes:
        with server.playing(music, "--latency-msec=200"):
            time.sleep(1)
            print_shares("playing", processes, seconds)
        time.sleep(SILENCE_SECONDS + 1)
        print_shares("in silence", processes, seconds / 2)
        with server.record() as recording:
            server.play(beep, "spectilt_system")
            time.sleep(0.2)
        loud = np.flatnonzero(np.abs(recording.samples[:, 0]) > 0.003)
        lost_ms = 1000 * (BEEP_SECONDS - (np.ptp(loud) if len(loud) else 0) / RATE_HZ)
        print(f"  lost from the first sound after that: {lost_ms:.0f} ms")
        with server.playing(music, "--latency-msec=200"):
            time.sleep(1)
            for sink in "headphones", "speaker", "headphones":
                taken = seconds_until_heard(
                    server, sink, partial(server.pactl, "set-default-sink", sink)
                )
                print(f"  {sink} picked: heard after {taken:.2f} s")
            taken = seconds_until_heard(server, "speaker", partial(server.unplug, "headphones"))
            print(f"  headphones unplugged: heard after {taken:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30, help="over which the load is averaged")
    parser.add_argument("--block", type=int, default=0, help="in frames; 0 is automatic")
    arguments = parser.parse_args()
    print("With a tilt and a correction of ten bells. The targets are 3 % and 1 s.")
    for server in Pulse, PipeWire:
        print(server.__name__, flush=True)
        with tempfile.TemporaryDirectory() as folder, server() as running:
            measure(running, Path(folder), arguments.seconds, arguments.block)


if __name__ == "__main__":
    main()
