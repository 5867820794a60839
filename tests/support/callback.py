"""Calling the real audio callback by hand, so that a test controls time."""

import numpy as np

from spectilt.app.live.callback_state import CallbackState
from spectilt.app.speakers import ChannelMap
from spectilt.dsp.native.loader import load


class CallbackDriver:
    def __init__(self, playback, rate_hz=48000, channels=2, inputs=2):
        self.callback_state = CallbackState(rate_hz, ChannelMap.numbered(channels), inputs)
        self.play = load().function("play")
        self.delay_frames = round(self.callback_state.latency_seconds * rate_hz)
        self.set(playback)

    def set(self, playback):
        self.callback_state.set_playback(playback)
        self.callback_state.publish()

    def run(self, source, block_frames=480, flags=0):
        """`source` is input samples, or a number of frames."""
        given = None if isinstance(source, int) else np.ascontiguousarray(source, np.float32)
        output = np.full(
            (source if given is None else len(given), self.callback_state.channels), np.nan, "f4"
        )
        for start in range(0, len(output), block_frames):
            block = output[start : start + block_frames]
            address = 0 if given is None else given[start:].ctypes.data
            assert not self.play(
                address, block.ctypes.data, len(block), 0, flags, self.callback_state.address
            )
            self.callback_state.read_taps()
            self.callback_state.publish()
        return output

    def run_aligned(self, samples, block_frames=480):
        """Like `run`, with the limiter's delay taken out. Silence follows the samples."""
        silence = np.zeros((self.delay_frames, *samples.shape[1:]))
        return self.run(np.concatenate([samples, silence]), block_frames)[self.delay_frames :]
