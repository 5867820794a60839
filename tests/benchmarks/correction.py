"""What an output's correction costs in the real callback, beside scipy on the same biquads."""

import time

import numpy as np
from scipy.signal import sosfilt

from spectilt.app.correction.correction import ChannelCorrection, Correction
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.dsp.curve import Curve
from spectilt.dsp.designs import sections_sos
from support.callback import CallbackDriver

RATE_HZ, FRAMES, CALLS, ROUNDS = 48000, 512, 100, 15


def twenty_filters(rng):
    """With a shelf among them, which takes more sums than bells alone."""
    bells = np.column_stack(
        [np.geomspace(30, 12000, 18), rng.uniform(-6, 6, 18), rng.uniform(1, 6, 18)]
    )
    return Curve(0.0, bells=bells, shelves=[("low", 105, 4, 0.7), ("high", 9000, -2, 0.7)])


def percent_of_a_core(runs):
    """The median of each. They take turns, so that a busy moment slows them alike."""
    seconds = np.empty((ROUNDS, len(runs)))
    for row in seconds:
        for index, run in enumerate(runs):
            start = time.perf_counter()
            for _ in range(CALLS):
                run()
            row[index] = time.perf_counter() - start
    return 100 * np.median(seconds, axis=0) / (CALLS * FRAMES / RATE_HZ)


def compare(channels):
    rng = np.random.default_rng(0)
    source = rng.normal(0, 0.05, (FRAMES, channels)).astype("f4")
    target, curves = np.empty_like(source), [twenty_filters(rng) for _ in range(channels)]

    def callback(corrected):
        playback = PlaybackParameters("input", tilt=Curve(-1.0))
        driver = CallbackDriver(playback, RATE_HZ, channels, channels)
        state = driver.callback_state
        entries = zip(state.channel_map.stream, curves, strict=True)
        entries = {speaker: ChannelCorrection(curve, -1.0, 3.0) for speaker, curve in entries}
        state.set_correction(None, Correction("", entries) if corrected else None)
        state.publish()
        arguments = source.ctypes.data, target.ctypes.data, FRAMES, 0, 0, state.address
        return lambda: driver.play(*arguments) or driver

    cascades = [sections_sos(curve.sections, RATE_HZ) for curve in curves]
    delays = np.zeros((len(cascades[0]), 2))

    def scipy():
        for sos, samples in zip(cascades, source.T, strict=True):
            sosfilt(sos, samples, zi=delays)

    without, corrected, peer = percent_of_a_core([callback(False), callback(True), scipy])
    print(f"{channels:>8}{without:12.2f}{corrected:12.2f}{corrected - without:12.2f}{peer:12.2f}")


if __name__ == "__main__":
    print(f"Twenty filters and a delay on each channel, in % of a core, in blocks of {FRAMES}")
    print(f"{'channels':>8}{'tilt alone':>12}{'corrected':>12}{'difference':>12}{'sosfilt':>12}")
    compare(2)
    compare(8)
