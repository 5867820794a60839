"""The filter, the callback and the start-up, beside the peers.

Run it as ``python -m benchmarks.speed``. It needs faust, g++, ffmpeg and pedalboard.
"""

import itertools
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.chain import OfflineChain
from spectilt.dsp import Tilt, design
from support.cli import COMMAND
from support.curves import EQUALISER, FULLEST
from support.signals import DB_PER_OCTAVE

from . import callback, peers
from .peers import RATE_HZ

FRAMES = 10 * RATE_HZ
ROUNDS = 15
GLIDE_BLOCK_FRAMES = 2400  # 50 ms, so that each glide is overtaken before it ends


def race(calls):
    """Nanoseconds a frame for each call: its best round, with the calls taking turns."""
    best = dict.fromkeys(calls, np.inf)
    for _, (name, call) in itertools.product(range(ROUNDS), calls.items()):
        start = time.perf_counter()
        call()
        best[name] = min(best[name], (time.perf_counter() - start) / FRAMES * 1e9)
    return best


def time_ffmpeg(folder, samples):
    """What ``atilt`` adds to a run of ffmpeg that does nothing."""
    path, repeats = folder / "samples.raw", 6
    np.tile(samples, (repeats, 1)).tofile(path)
    with_it, without = (
        min(peers.ffmpeg(path, samples.shape[1], graph)[0] for _ in range(3))
        for graph in (peers.atilt(), "anull")
    )
    return (with_it - without) / (repeats * FRAMES) * 1e9


def compare_filters(folder, channels):
    samples = np.random.default_rng(0).normal(0, 0.1, (FRAMES, channels))
    planar, floats = np.ascontiguousarray(samples.T), samples.astype("f4")
    planar_floats, silence = planar.astype("f4"), np.full_like(samples, 0)
    sos, board = design(-3).sos, peers.pedalboard_biquads()
    tilt, moving = (Tilt(-3, RATE_HZ, channels) for _ in range(2))

    def glide():
        for index, start in enumerate(range(0, FRAMES, GLIDE_BLOCK_FRAMES)):
            moving.slope_db_per_octave = 5.5 if index % 2 else -5.5
            moving.process(samples[start : start + GLIDE_BLOCK_FRAMES])

    builds = peers.Faust.every_build(folder, channels)
    times = race(
        {
            **{f"Faust {build.flags}": build.prepare(samples) for build in builds},
            "scipy sosfilt": lambda: signal.sosfilt(sos, planar),
            "pedalboard": lambda: board(planar_floats, RATE_HZ),
            "Spectilt, float32": lambda: tilt.process(floats),
            "Spectilt": lambda: tilt.process(samples),
            "Spectilt, silence after it": lambda: tilt.process(silence),
            "Spectilt, gliding": glide,
        }
    )
    times = {"ffmpeg atilt": time_ffmpeg(folder, samples), **times}
    fastest = min(ns for name, ns in times.items() if not name.startswith("Spectilt"))
    print(f"\n{f'{channels} channel(s), 20 poles':<36}{'ns/frame':>10}{'× fastest peer':>16}")
    for name, nanoseconds in times.items():
        print(f"  {name:<34}{nanoseconds:10.1f}{fastest / nanoseconds:16.2f}", flush=True)


def compare_modulation(folder, channels):
    """A slope that moves on every frame, beside Faust doing the same and ``sosfilt`` at rest."""
    samples = np.random.default_rng(0).normal(0, 0.1, (FRAMES, channels))
    planar, sos, tilt = np.ascontiguousarray(samples.T), design(-3).sos, Tilt(0, RATE_HZ, channels)
    slopes = 5.5 * np.sin(2 * np.pi * 50 / RATE_HZ * np.arange(FRAMES))
    lfo = PlaybackParameters("file", lfo_rate_hz=200, lfo_depth_db_per_octave=5.5)
    faust = {
        f"Faust {build.flags}": build.prepare(samples, slopes / DB_PER_OCTAVE)
        for build in peers.Faust.every_build(folder, channels, modulated=True)
    }
    times = race(
        {
            **faust,
            "scipy sosfilt, standing still": lambda: signal.sosfilt(sos, planar),
            "Spectilt, a slope for each frame": partial(
                tilt.process, samples, slope_db_per_octave=slopes
            ),
            "Spectilt, the LFO at 200 Hz": partial(
                OfflineChain(lfo, RATE_HZ, channels).process, samples
            ),
        }
    )
    peers_ns = times["scipy sosfilt, standing still"], min(times[name] for name in faust)
    title = f"{channels} channel(s), modulated"
    print(f"\n{title:<36}{'ns/frame':>10}{'× sosfilt':>12}{'× Faust':>12}")
    for name, nanoseconds in times.items():
        ratios = "".join(f"{peer / nanoseconds:12.2f}" for peer in peers_ns)
        print(f"  {name:<34}{nanoseconds:10.1f}{ratios}", flush=True)


def compare_curves(channels):
    """What a curve's parts cost, each curve beside ``sosfilt`` on the same sections."""
    samples = np.random.default_rng(0).normal(0, 0.1, (FRAMES, channels))
    planar = np.ascontiguousarray(samples.T)
    tilts = {
        "one bend": Tilt(-3, RATE_HZ, channels, bends=FULLEST["bends"][:1]),
        "ten bells": Tilt(-3, RATE_HZ, channels, bells=FULLEST["bells"]),
        "twenty bells and shelves, passes": Tilt(-3, RATE_HZ, channels, **EQUALISER),
        "six bends, ten bells": Tilt(-3, RATE_HZ, channels, **FULLEST),
        "those, steepest and cut": Tilt(-18, RATE_HZ, channels, edges="cut", **FULLEST),
    }
    title = f"{channels} channel(s), a slope and"
    print(f"\n{title:<36}{'biquads':>8}{'ns/frame':>10}{'× sosfilt':>12}")
    for name, tilt in tilts.items():
        calls = partial(tilt.process, samples), partial(signal.sosfilt, tilt.sos, planar)
        ours, theirs = race(dict(enumerate(calls))).values()
        print(f"  {name:<34}{len(tilt.sos):8}{ours:10.1f}{theirs / ours:12.2f}", flush=True)


def time_help():
    def seconds(command):
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - start

    print(f"\n{'Start-up':<36}{'median s':>10}")
    for name, command in {
        "ffmpeg -h": ["ffmpeg", "-h"],
        "spectilt --help": [*COMMAND, "--help"],
    }.items():
        print(f"  {name:<34}{np.median([seconds(command) for _ in range(ROUNDS)]):10.3f}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        for channels in (2, 1, 8):
            compare_filters(Path(folder), channels)
        for channels in (2, 1):
            compare_modulation(Path(folder), channels)
            compare_curves(channels)
        callback.compare(Path(folder))
    time_help()


if __name__ == "__main__":
    main()
