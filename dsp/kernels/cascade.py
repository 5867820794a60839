"""The filter in its plainest form: a cascade of biquads, one sample at a time.

Nearly all sound runs through `filtering.vector_biquads`, which does the same sums for several
sections at once and is tested against this loop. The loop itself runs where each frame has poles
of its own, so that designing takes longer than filtering. `filtering.cross_fade` leads to both.
"""

import math
from typing import Any

from ..native.layouts import A1, A2, B0, B1, B2


def run_biquads(
    sections: Any, delays: Any, source: Any, target: Any, frames: int, channels: int
) -> None:
    """Filter interleaved samples through each row of `sections` in turn, in direct form II.

    `delays` has the state, by pair of channels, section, delay and channel of the pair.
    """
    for frame in range(frames):
        for channel in range(channels):
            pair, side = channel >> 1, channel & 1
            sample = source[frame * channels + channel]
            sample = sample if math.isfinite(sample) else 0.0
            for k in range(len(sections)):
                b0, b1, b2 = sections[k, B0], sections[k, B1], sections[k, B2]
                a1, a2 = sections[k, A1], sections[k, A2]
                w1, w2 = delays[pair, k, 0, side], delays[pair, k, 1, side]
                delays[pair, k, 0, side] = sample - a1 * w1 - a2 * w2
                delays[pair, k, 1, side] = w1
                # This is b0 w0 + b1 w1 + b2 w2. Written so, b = a passes the sample bit for bit.
                sample = b0 * sample + (b1 - b0 * a1) * w1 + (b2 - b0 * a2) * w2
            target[frame * channels + channel] = sample
