"""Long runs: live on a real server with the controls moving, a day at the desktop in brief,
and a day of brown noise.

Run it as ``python -m benchmarks.soak``. It needs Linux, with PulseAudio and PipeWire.
"""

import argparse
import itertools
import math
import os
import signal
import subprocess
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from spectilt.app.correction.correction import ALL, ChannelCorrection, Correction
from spectilt.app.correction.store import write_correction
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.hardware.output import Output
from spectilt.app.playback.parameters import playback_of
from spectilt.app.settings import Settings
from spectilt.app.shape.model import ShapeModel
from spectilt.dsp import Noise
from spectilt.dsp.curve import Bell, Bend, Curve
from support.engine import audio_processes, engine_on
from support.servers import PipeWire, Pulse
from support.signals import db, level_dbfs

HEADPHONES = "device.form_factor=headphone"


def megabytes():
    """Of this process and its children for audio. What they share is counted in each."""
    ids = [os.getpid(), *audio_processes(os.getpid())]
    pages = sum(int(Path(f"/proc/{each}/statm").read_bytes().split()[1]) for each in ids)
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def stolen_seconds():
    """For how long a virtual machine's host has kept each processor waiting, on average."""
    ticks = int(Path("/proc/stat").read_text(encoding="ascii").split()[8])
    return ticks / os.sysconf("SC_CLK_TCK") / os.cpu_count()


def controls_at(seconds):
    """Every number moves, every switch is thrown, and the filters come and go."""

    def swing(index, speed):
        return math.sin(speed * seconds + index)

    def in_turn(each_seconds, *values):
        return values[int(seconds / each_seconds) % len(values)]

    def shelf(hz):
        return (hz * 2 ** swing(1, 0.3), 9 * swing(hz, 0.8), 0.7 + 0.3 * swing(2, 0.5))

    return {
        "slope_db_per_octave": 9 * swing(0, 1),
        "low_hz": 100 * 5 ** swing(0, 1 / 3),
        "high_hz": 4000 * 5 ** swing(0, 1 / 5),
        "edges": in_turn(7, "shelf", "exact", "cut"),
        "pivot_hz": 1000 * 1.5 ** swing(0, 1 / 4),
        "bends": tuple(
            Bend(60 * 2.5**n * 1.5 ** swing(n, 0.4), 6 * swing(n, 0.7))
            for n in range(int(seconds / 2) % 7)
        ),
        "bells": tuple(
            Bell(40 * 1.4**n * 1.5 ** swing(n, 0.6), 12 * swing(n, 0.9), 2 * 4 ** swing(n, 0.2))
            for n in range(int(seconds / 3) % 19)
        ),
        "low_shelves": in_turn(5, (), (shelf(120),)),
        "high_shelves": in_turn(6, (), (shelf(6000),)),
        "high_pass": in_turn(8, (), *(((40 * 2 ** swing(3, 0.5), n),) for n in (12, 48))),
        "low_pass": in_turn(9, (), *(((9000 * 2 ** swing(4, 0.5), n),) for n in (6, 24))),
        "apply_to": in_turn(11, "both", "mid", "side"),
        "level_dbfs": -24 + 6 * swing(5, 0.3),
        "gain_db": 6 * swing(6, 0.3),
        "auto_gain": in_turn(13, True, True, False),
        "lfo_rate_hz": 10 * 20 ** swing(7, 0.1),
        "lfo_depth_db_per_octave": max(3 * swing(8, 0.2), 0),
        "envelope_depth_db_per_octave": 3 * swing(9, 0.15),
        "envelope_release_ms": 200 * 3 ** swing(10, 0.2),
        "bypass": seconds % 17 > 16,
        "mute": seconds % 23 > 22.5,
    }


@contextmanager
def other_program(server):
    """It plays noise for ever, also after its server has restarted."""
    noise = "sox -n -t raw -r 44100 -c 2 -e signed -b 16 - synth pinknoise vol 0.2"
    script = f"while :; do {noise} | pacat --latency-msec=200; sleep 0.1; done 2>/dev/null"
    with subprocess.Popen(script, shell=True, env=server.env, start_new_session=True) as shell:
        try:
            yield
        finally:
            os.killpg(shell.pid, signal.SIGKILL)


def live(server, choice, source, seconds):
    with ExitStack() as stack:
        stack.enter_context(server)
        if source == "system":
            stack.enter_context(other_program(server))
        engine = stack.enter_context(engine_on(server, choice))
        model = ShapeModel(Settings(source=source))
        model.playing = True
        model.observe(lambda settings: engine.set_playback(playback_of(settings)))
        engine.start()
        engine.wait()
        start, sizes, peak, stolen = time.monotonic(), [], 0.0, stolen_seconds()
        while len(sizes) < 6:
            now = time.monotonic() - start
            model.set(**controls_at(now))
            status = engine.poll()
            assert status.playing, status.notices
            peak = np.abs(status.output_block).max(initial=peak)
            if now > (len(sizes) + 1) * seconds / 6:
                sizes.append(megabytes())
            time.sleep(1 / 60)
    print("  memory at each sixth, MB:", *(f"{size:.1f}" for size in sizes))
    print(f"  dropouts: {engine.poll().dropouts}, peak: {db(peak):.1f} dBFS")
    print(f"  latency at the end: {1000 * status.latency_seconds:.0f} ms")
    print(f"  time taken by the machine's host: {(stolen_seconds() - stolen) / seconds:.1%}")


def desktop(server, choice, seconds, interval_seconds):
    """System with corrections, while outputs are picked and unplugged and the server restarts."""

    def restart():
        server.stop(signal.SIGKILL)
        engine.run(1)
        server.start_again()

    def pick(sink):
        return f"{sink} picked", partial(server.pactl, "set-default-sink", sink), sink

    changes = [
        pick("headphones"),
        pick("speaker"),
        pick("headphones"),
        ("unplugged", partial(server.unplug, "headphones"), "speaker"),
        ("plugged in", partial(server.plug_in, "headphones", HEADPHONES), "headphones"),
        ("server restarted", restart, "headphones"),
        pick("speaker"),
    ]
    with ExitStack() as stack:
        os.environ["SPECTILT_CONFIG_DIR"] = folder = stack.enter_context(TemporaryDirectory())
        server.env["SPECTILT_CONFIG_DIR"] = folder
        for sink, hz in ("speaker", 500), ("headphones", 2000):
            curve = Curve(0, bells=(Bell(hz, -6, 1),))
            write_correction(Output(sink), Correction(sink, {ALL: ChannelCorrection(curve)}))
        stack.enter_context(server)
        stack.enter_context(other_program(server))
        engine = stack.enter_context(engine_on(server, choice))
        engine.play(source="system", tilt=Curve(-1), auto_gain=True)
        start, stolen = time.monotonic(), stolen_seconds()
        waits, sizes, latencies, dropouts = defaultdict(list), [], [], 0
        for name, change, sink in itertools.cycle(changes):
            status = engine.run(interval_seconds)
            assert status.playing, engine.notices
            dropouts += status.dropouts
            latencies.append(1000 * status.latency_seconds)
            sizes.append(megabytes())
            if time.monotonic() - start > seconds:
                break
            change()
            changed_at = time.monotonic()
            while not (engine.poll().output_block.any() and engine.correction.output.name == sink):
                assert time.monotonic() < changed_at + 30, f"no sound after: {name}"
                time.sleep(0.01)
            assert engine.correction.current.name == sink
            waits[name].append(time.monotonic() - changed_at)
        files = len(list(Path("/proc/self/fd").iterdir()))
    for name, each in waits.items():
        print(f"  {name}, {len(each)} times: sound after {min(each):.2f} to {max(each):.2f} s")
    sixths = (sizes[len(sizes) * n // 6 - 1] for n in range(1, 7))
    print("  memory at each sixth, MB:", *(f"{size:.1f}" for size in sixths))
    print(f"  dropouts: {dropouts}, open files at the end: {files}")
    print(f"  latency: {np.median(latencies):.0f} ms as a median, at most {max(latencies):.0f} ms")
    print(f"  time taken by the machine's host: {(stolen_seconds() - stolen) / seconds:.1%}")


def brown_noise(hours, rate_hz=48000):
    noise, levels, means, peak = Noise(-6, rate_hz, seed=1), [], [], 0.0
    for _ in range(hours):
        powers, sums = [], []
        for _ in range(360):
            block = noise.read(10 * rate_hz).ravel()
            powers.append(np.mean(block * block))
            sums.append(block.mean())
            peak = max(peak, block.max(), -block.min())
        levels.append(level_dbfs(np.sqrt(powers)))
        means.append(abs(np.mean(sums)))
    print(f"  level of each hour: {min(levels):.3f} to {max(levels):.3f} dBFS")
    print(f"  largest mean of an hour: {max(means):.1e}, peak: {db(peak):.1f} dBFS")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=15, help="of each; 0 leaves it out")
    parser.add_argument("--hours", type=int, default=24, help="of noise; 0 leaves it out")
    parser.add_argument(
        "--desktop-minutes", type=float, default=15, help="of changes on each server, or 0"
    )
    parser.add_argument("--interval", type=float, default=20, help="seconds between changes")
    parser.add_argument("--block", type=int, default=0, help="in frames; 0 is automatic")
    arguments = parser.parse_args()
    choice = DeviceChoice(block_frames=arguments.block)
    if arguments.minutes:
        for server, source in (Pulse(), "noise"), (PipeWire(), "system"):
            where = f"{source} on {type(server).__name__}"
            print(f"{arguments.minutes:g} minutes of {where}, with the controls moving", flush=True)
            live(server, choice, source, 60 * arguments.minutes)
    if minutes := arguments.desktop_minutes:
        for server in Pulse(), PipeWire():
            where = type(server).__name__
            print(f"{minutes:g} minutes of System on {where}, with outputs changing", flush=True)
            desktop(server, choice, 60 * minutes, arguments.interval)
    if arguments.hours:
        print(f"{arguments.hours} hours of brown noise at -20 dBFS", flush=True)
        brown_noise(arguments.hours)


if __name__ == "__main__":
    main()
