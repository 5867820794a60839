"""All the memory of one running callback, and the parameters that are sent to it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...dsp import units
from ...dsp.analysis.levels import clips
from ...dsp.analysis.loudness_meter import LoudnessMeter
from ...dsp.kernels.controls import restart
from ...dsp.limiter import configure_limiter, reduction_db
from ...dsp.native import callback_layouts, layouts
from ...dsp.native.callback_layouts import ENDLESS, RESAMPLER_TAPS
from ...dsp.native.loader import load
from ...dsp.native_filter import current_cascade, seed_gaussian
from ..correction.correction import NO_CORRECTION, Correction
from ..hardware.output import Output
from ..hardware.shared_memory import SharedMemory
from ..playback.filter_controls import write_noise, write_tilt
from ..playback.parameters import PlaybackParameters
from ..speakers import ChannelMap
from . import correction_stage
from .auto_gain import AutoGain
from .ring_buffer import Frames, RingBuffer
from .status import PlaybackStatus
from .triple_buffer import TripleBuffer

# Each ring outlasts by far the longest time for which another thread may hold the GIL.
_TAP_SECONDS = 3
_RECORD_SECONDS = 10
_STREAM_SECONDS = 8
_SETTLING_SECONDS = 0.05
_SOURCES = {
    "noise": callback_layouts.NOISE,
    "input": callback_layouts.INPUT,
    "system": callback_layouts.INPUT,
}


class CallbackState:
    """For one stream: allocated before it opens, and kept until after it has closed."""

    def __init__(
        self, sample_rate_hz: int, channel_map: ChannelMap, input_channels: int = 0
    ) -> None:
        self.channel_map, channels = channel_map, len(channel_map.stream)
        self.sample_rate_hz, self.channels = sample_rate_hz, channels
        self.input_channels = input_channels
        self.callback = load().address("play")
        # A ring's capacity is rounded up to a power of two, so at most doubled.
        seconds = _STREAM_SECONDS + _RECORD_SECONDS + 3 * _TAP_SECONDS
        self.memory = memory = SharedMemory(
            2 * 4 * seconds * sample_rate_hz * units.MAX_LIVE_CHANNELS
            + callback_layouts.CALLBACK_STATE.itemsize
            + correction_stage.stage_bytes(sample_rate_hz, channels)
        )
        self.triple_buffer = TripleBuffer(memory)
        self.stream = RingBuffer(_STREAM_SECONDS * sample_rate_hz, channels, memory)
        self.record_tap = RingBuffer(_RECORD_SECONDS * sample_rate_hz, channels, memory)
        self._input_tap = RingBuffer(_TAP_SECONDS * sample_rate_hz, channels, memory)
        self._output_tap = RingBuffer(_TAP_SECONDS * sample_rate_hz, channels, memory)
        self._state, self.address = memory.allocate(callback_layouts.CALLBACK_STATE)
        state = self._state
        state.sample_rate_hz, state.channels = sample_rate_hz, channels
        state.input_channels = input_channels
        state.triple_buffer = self.triple_buffer.address - self.address
        state.stream = self.stream.address - self.address
        state.input_tap = self._input_tap.address - self.address
        state.output_tap = self._output_tap.address - self.address
        state.record_tap = self.record_tap.address - self.address
        configure_limiter(state.limiter, sample_rate_hz)
        configure_limiter(state.recorded.limiter, sample_rate_hz)
        stage_address = self.address + state.dtype.fields["correction"][1]
        correction_stage.allocate_stage(
            state.correction, stage_address, memory, sample_rate_hz, channels
        )
        seed_gaussian(state.gaussian, None)
        restart(state.noise, sample_rate_hz, is_noise=True)
        restart(state.tilt, sample_rate_hz, is_noise=False)
        self._parameters, _ = layouts.allocate(callback_layouts.PARAMETERS)
        self._parameters.generation = self._parameters.running = 1
        self._parameters.correction.dry_gain = 1.0
        self._playback = PlaybackParameters()
        self._output: Output | None = None
        self._outputs_own = self._correction = NO_CORRECTION
        self.input_ring: RingBuffer | None = None
        self.forget_loudness()

    def add_input_ring(self, jitter_buffer_seconds: float) -> RingBuffer:
        """Have the input come through a ring, from a stream and a clock of its own."""
        state, rate_hz, seconds = self._state, self.sample_rate_hz, jitter_buffer_seconds
        self.input_ring = RingBuffer(_TAP_SECONDS * rate_hz, int(state.input_channels), self.memory)
        state.input_ring = self.input_ring.address - self.address
        buffer = state.jitter_buffer
        buffer.target_frames = buffer.min_target_frames = round(seconds * rate_hz)
        # A new output first asks for several blocks at once, which says nothing of its clock.
        buffer.settling_frames = round((_SETTLING_SECONDS + 2 * seconds) * rate_hz)
        return self.input_ring

    @contextmanager
    def input_held(self, block_frames: int) -> Iterator[None]:
        """Enter it while the output's stream is stopped. Until it is left, the callback keeps away
        from the input's ring. Then it goes on with the newest input, at its shortest delay."""
        assert self.input_ring
        state, buffer = self._state, self._state.jitter_buffer
        counts = int(state.flagged_calls), int(state.late_calls)
        buffer.settling_frames, state.output.fade, state.deadline_seconds = ENDLESS, 0.0, 0.0
        yield
        state.flagged_calls, state.late_calls = counts  # a start is no dropout
        buffer.target_frames, buffer.windows = buffer.min_target_frames, 1
        buffer.error_sum = buffer.window_frames = 0
        while buffer.settling_frames > 0:  # the callback counts it down, and may overwrite this
            self.input_ring.keep_newest(int(buffer.target_frames) + RESAMPLER_TAPS + block_frames)
            buffer.settling_frames = -1

    def drain_input(self) -> Frames:
        """In the stopped callback's place, while the input is held."""
        assert self.input_ring
        self._state.frames = self.input_ring.written
        return self.input_ring.read()

    def set_playback(self, playback: PlaybackParameters) -> None:
        """Like the other setters, this takes effect at the next `publish`."""
        parameters, before = self._parameters, self._playback
        write_noise(parameters.noise, playback, self.sample_rate_hz)
        write_tilt(parameters.tilt, playback, self.sample_rate_hz, live=True)
        parameters.source = _SOURCES.get(playback.source, callback_layouts.STREAM)
        parameters.muted = playback.muted
        parameters.limit_true_peaks = not _is_untouched(playback)
        parameters.independent = playback.independent_channels
        # A sound server would mix a channel that the device lacks into the others.
        present = [float(each in self.channel_map.device) for each in self.channel_map.stream]
        routing = present if playback.routing is None else playback.routing
        routing = np.clip(routing[: self.channels], -1, 1)
        parameters.routing[:] = 0.0
        parameters.routing[: len(routing)] = routing
        if (before.source, before.independent_channels) != (
            playback.source,
            playback.independent_channels,
        ):
            parameters.generation += 1
        if playback.source != before.source:
            self.forget_loudness()
        self._playback = playback
        self._write_correction()

    def set_correction(self, output: Output | None, correction: Correction | None) -> None:
        """On another output the sound begins afresh, so that the two corrections never mix."""
        if output != self._output:
            self._parameters.generation += 1
        self._output, self._outputs_own = output, correction or NO_CORRECTION
        self._write_correction()

    def _write_correction(self) -> None:
        playback, rate_hz = self._playback, self.sample_rate_hz
        correction = playback.correction or self._outputs_own
        if correction != self._correction:
            self._correction = correction
            weights = self.auto_gain.weights("both")
            loudness = correction_stage.heard_loudness(playback, weights, rate_hz)
            correction_stage.write_correction(
                self._parameters.correction, correction, self.channel_map, rate_hz, loudness
            )

    def cut_stream(self, start_cursor: int, end_cursor: int = ENDLESS) -> None:
        """Fade out, then in on what the stream holds between two cursors."""
        self._parameters.stream_start, self._parameters.stream_end = start_cursor, end_cursor
        self._parameters.generation += 1

    def end_stream_at(self, cursor: int) -> None:
        self._parameters.stream_end = cursor

    def set_recording(self, recording: bool) -> None:
        self._parameters.recording = recording

    def fade_out(self) -> None:
        self._parameters.running = 0

    def forget_loudness(self, speakers: Sequence[str] = ()) -> None:
        """For a new sound. Its own `speakers` count only on an output that names none."""
        codes = [speaker.code for speaker in self.channel_map.stream]
        speakers = speakers if not all(codes) and len(speakers) == self.channels else codes
        self.auto_gain = AutoGain(self.sample_rate_hz, speakers)
        self._input_meter = LoudnessMeter(self.sample_rate_hz, self.channels, speakers)
        self._output_meter = LoudnessMeter(self.sample_rate_hz, self.channels, speakers)

    def publish(self) -> None:
        self._parameters.tilt.weights[:] = self.auto_gain.weights(self._playback.apply_to)
        self.triple_buffer.publish(self._parameters)

    def read_taps(self) -> tuple[Frames, Frames]:
        """What went into the tilt and what came out, since the last call."""
        before, after = self._input_tap.read(), self._output_tap.read()
        # Also while auto gain is off, so that it is right as soon as it is turned on.
        if self._playback.source != "noise" or self._playback.auto_gain:
            self.auto_gain.feed(before)
        return before, after

    def brief_status(self) -> PlaybackStatus:
        """For when nobody looks: the taps, with no analysis that the sound can do without."""
        if self._playback.auto_gain:
            return PlaybackStatus(True, *self.read_taps())
        return PlaybackStatus(True, self._input_tap.read(), self._output_tap.read())

    def status(self) -> PlaybackStatus:
        """All that the callback itself knows. This reads the taps."""
        before, after = self.read_taps()
        input_loudness = output_loudness = None
        if self._playback.source not in ("noise", "loop"):
            self._input_meter.feed(before)
            self._output_meter.feed(after)
            input_loudness, output_loudness = self._input_meter.reading, self._output_meter.reading
        return PlaybackStatus(
            True,
            before,
            after,
            slope_db_per_octave=self.slope_db_per_octave,
            auto_gain_db=self.auto_gain_db,
            limiting_db=self._take_limiting_db(),
            # A file, or another program, may well reach full scale, and nobody can turn it down.
            input_clipped=self._playback.source == "input" and clips(before),
            input_loudness=input_loudness,
            output_loudness=output_loudness,
            dropouts=self.dropouts,
        )

    @property
    def frames(self) -> int:
        """How many have played. It stands still once the output or the input ring has."""
        return min(int(self._state.frames), self.input_ring.written if self.input_ring else ENDLESS)

    @property
    def output_frames(self) -> int:
        return int(self._state.frames)

    @property
    def latency_seconds(self) -> float:
        """What the callback adds to the latency of the devices."""
        frames = self._state.limiter.delay_frames
        if self.input_ring:
            frames += self._state.jitter_buffer.target_frames + RESAMPLER_TAPS // 2
        return float(frames / self.sample_rate_hz)

    @property
    def silent_seconds(self) -> float:
        return self._state.silent_frames / self.sample_rate_hz

    @property
    def dropouts(self) -> int:
        state = self._state
        # Where both notice a gap, they need not do so in the same call.
        at_the_device = max(state.flagged_calls, state.late_calls)
        return int(at_the_device + state.stream_underruns + state.jitter_buffer.gaps)

    @property
    def slope_db_per_octave(self) -> float:
        active = self._state.noise if self._playback.source == "noise" else self._state.tilt
        return float(current_cascade(active).alpha) * units.DB_PER_OCTAVE_PER_ALPHA

    @property
    def auto_gain_db(self) -> float:
        log_gain = (
            current_cascade(self._state.tilt).log_auto_gain if self._playback.auto_gain else 0
        )
        return float(20 / math.log(10) * log_gain)

    def _take_limiting_db(self) -> float:
        limiter = self._state.limiter
        # A low that is lost between these two is still being held in the next block.
        gain, limiter.lowest_gain = min(limiter.gain, limiter.lowest_gain), 1.0
        is_touched = self._parameters.limit_true_peaks or self._parameters.correction.is_on
        return reduction_db(gain) if is_touched else 0.0


def _is_untouched(playback: PlaybackParameters) -> bool:
    """Whether the source is at most turned down. Then its own true peaks are left alone."""
    modulated = playback.lfo_depth_db_per_octave or playback.envelope_depth_db_per_octave
    changed = modulated or not playback.tilt.is_flat or playback.gain_db > 0
    return playback.source != "noise" and not changed
