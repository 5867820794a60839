"""The whole audio callback, timed from C as PortAudio calls it. Part of ``benchmarks.speed``."""

import ctypes
import itertools
import subprocess
from dataclasses import replace

import numpy as np

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.dsp.curve import Curve
from support.callback import CallbackDriver
from support.curves import FULLEST

FRAMES = 64
PERIOD_SECONDS = FRAMES / 48000
CALLS_PER_MOVE = 37  # 49 ms, so that each glide is overtaken before it ends

_TIMER = """
#include <chrono>
#include <thread>
using namespace std::chrono;
using Callback = int(void*, void*, unsigned long, void*, unsigned long, void*);
extern "C" void time_calls(Callback* call, void* in, void* out, long frames, void* data,
                           void* twin, long sleep_ns, double* seconds, long count) {
    // Python has just run. A twin engine brings the code back into the processor.
    for (long i = 0; i < count; i++) call(in, out, frames, nullptr, 0, twin);
    for (long i = 0; i < count; i++) {
        if (sleep_ns) std::this_thread::sleep_for(nanoseconds(sleep_ns));
        auto start = steady_clock::now();
        call(in, out, frames, nullptr, 0, data);
        seconds[i] = duration<double>(steady_clock::now() - start).count();
    }
}
"""


def build_timer(folder):
    (folder / "timer.cpp").write_text(_TIMER)
    command = ["g++", "-O2", "-shared", "-fPIC", "timer.cpp", "-o", "timer.so"]
    subprocess.run(command, cwd=folder, check=True)
    timer = ctypes.CDLL(str(folder / "timer.so")).time_calls
    timer.argtypes = [ctypes.c_size_t] * 9
    return timer


def percent_of_period(timer, playbacks, moves, sleep_seconds):
    """At the median and the 99th percentile."""
    timed, twin = CallbackDriver(playbacks[0]), CallbackDriver(playbacks[0])
    source = np.random.default_rng(0).normal(0, 0.05, (FRAMES, 2)).astype("f4")
    target, spans = np.empty_like(source), np.empty((moves, CALLS_PER_MOVE))
    call = timed.callback_state.callback, source.ctypes.data, target.ctypes.data, FRAMES
    for row, playback in zip(spans, itertools.cycle(playbacks)):
        for bench in (timed, twin):
            bench.callback_state.read_taps()
            bench.set(playback)
        engines = timed.callback_state.address, twin.callback_state.address
        timer(*call, *engines, round(sleep_seconds * 1e9), row.ctypes.data, len(row))
    return np.percentile(spans, [50, 99]) / PERIOD_SECONDS * 100


def fullest(slope, scale, edges="shelf"):
    """Six bends and ten bells, with each of their numbers scaled."""
    parts = {name: np.multiply(rows, scale) for name, rows in FULLEST.items()}
    return Curve(slope, edges=edges, **parts)


def compare(folder):
    timer = build_timer(folder)
    slopes, bands = [Curve(-5.5), Curve(5.5)], [Curve(-3), Curve(-3, (24, 16000))]
    lfo = PlaybackParameters("input", auto_gain=True, lfo_rate_hz=200, lfo_depth_db_per_octave=6)
    cases = {
        "input, slope gliding": [PlaybackParameters(source="input", tilt=c) for c in slopes],
        "the same with auto gain": [
            PlaybackParameters(source="input", tilt=c, auto_gain=True) for c in slopes
        ],
        "input, band gliding": [PlaybackParameters(source="input", tilt=c) for c in bands],
        "LFO at 200 Hz, auto gain": [replace(lfo, tilt=bands[0])],
        "the same, band gliding": [replace(lfo, tilt=c) for c in bands],
        "noise, slope gliding": [PlaybackParameters(noise=c) for c in slopes],
        "fullest curve, slope gliding": [
            PlaybackParameters(source="input", tilt=Curve(slope, **FULLEST), auto_gain=True)
            for slope in (-3, -2.9)
        ],
        "the same, every part gliding": [
            PlaybackParameters(source="input", tilt=fullest(*each), auto_gain=True)
            for each in [(-3, 1), (-2.9, 1.001)]
        ],
        "the same, steepest and cut": [
            PlaybackParameters(source="input", tilt=fullest(*each, "cut"), auto_gain=True)
            for each in [(-18, 1), (-17.9, 1.001)]
        ],
        "the same, cross-fading": [
            PlaybackParameters(source="input", tilt=fullest(*each, "cut"), auto_gain=True)
            for each in [(-18, 1), (18, 1.01), (-13, 1.01)]
        ],
        "noise, every part gliding": [
            PlaybackParameters(noise=fullest(*each, "exact")) for each in [(-3, 1), (-2.9, 1.001)]
        ],
    }
    print(f"\n{'Callback, 64 stereo frames':<32}{'back to back':>20}{'after each sleep':>20}")
    print(f"{'% of the period':<32}" + f"{'median':>10}{'99th':>10}" * 2)
    for name, playbacks in cases.items():
        busy = percent_of_period(timer, playbacks, 1000, 0)
        paced = percent_of_period(timer, playbacks, 100, PERIOD_SECONDS)
        print(f"  {name:<30}" + "".join(f"{share:10.2f}" for share in (*busy, *paced)), flush=True)
