"""The memory that Python and the audio callback share.

The callback runs in another process, which maps this memory at another address. So a struct
refers to another by an offset in bytes from its own start, never by an address.
"""

from ..units import MAX_CHANNELS, MAX_LIVE_CHANNELS
from .layouts import CONTROLS, FILTER, GAUSSIAN, SETTINGS, struct

# The callback works through a longer block in chunks of this size.
CHUNK_FRAMES = 256

# The sources. STREAM is a file or a loop, which another thread reads ahead into a ring buffer.
NOISE, INPUT, STREAM = range(3)
ENDLESS = 2**62  # a cursor that is never reached

# Float32 frames from one producer to one consumer. The cursors only ever count up.
RING_BUFFER = struct(
    ("written", "i8"),
    ("padding", "i8", 15),  # keeps the two cursors on different cache lines
    ("read", "i8"),
    ("data", "i8"),  # an offset
    ("capacity", "i8"),  # frames, a power of two
    ("channels", "i8"),
    ("lost", "i8"),  # frames that found the ring full
    ("overflows", "i8"),  # how often a capturing device reported that it had dropped input
)
WRITTEN_OFFSET, READ_OFFSET = 0, 16 * 8

_TAP = struct(("frames", "i8"), ("sign", "f8"))  # a delay and a polarity
CORRECTION_PARAMETERS = struct(
    ("is_on", "i8"),
    ("dry_gain", "f8"),  # at which the dry sound is as loud as the channels below
    ("channels", struct(("tap", _TAP), ("settings", SETTINGS)), MAX_LIVE_CHANNELS),
)

PARAMETERS = struct(
    # Counts the changes that cannot glide. At each, the callback fades out, resets and fades in.
    ("generation", "i8"),
    ("source", "i8"),
    ("running", "i8"),
    ("muted", "i8"),
    ("recording", "i8"),
    ("independent", "i8"),  # whether each channel has its own noise
    ("limit_true_peaks", "i8"),  # otherwise only samples over full scale are limited
    ("stream_start", "i8"),  # the cursors between which this generation plays the stream
    ("stream_end", "i8"),
    ("routing", "f8", MAX_LIVE_CHANNELS),
    ("noise", CONTROLS),
    ("tilt", CONTROLS),
    ("correction", CORRECTION_PARAMETERS),
)

# The writer and the reader each own one slot and swap it for the third, whose index is in
# `spare`, so neither ever waits or sees half a set of parameters.
TRIPLE_BUFFER = struct(("spare", "i8"), ("front", "i8"), ("slots", PARAMETERS, 3))
UNREAD = 4  # added to `spare` by the writer

PEAK_TAPS = 32
PEAK_DETECTOR = struct(
    ("highest", "f8"),
    ("peaks", "f4", CHUNK_FRAMES),
    ("history", "f4", (MAX_CHANNELS, PEAK_TAPS + CHUNK_FRAMES)),
)

LIMITER_RING_FRAMES = 1024  # a power of two, and more than the delay at the highest rate
LIMITER = struct(
    # Settings.
    ("ceiling", "f8"),
    ("smoothing_frames", "i8"),  # the length of each of two moving averages
    ("delay_frames", "i8"),
    ("hold_frames", "i8"),
    ("release", "f8"),  # the share of the reduction that goes in one frame
    # Readings.
    ("gain", "f8"),  # the lowest in the last chunk
    ("lowest_gain", "f8"),  # the lowest since Python last set it to 1
    # State.
    ("frames", "i8"),
    ("reduction", "i8"),
    ("hold_frames_left", "i8"),
    ("first_sum", "i8"),
    ("second_sum", "i8"),
    ("history", "i8", LIMITER_RING_FRAMES),
    ("detector", PEAK_DETECTOR),
    ("delay_line", "f8", LIMITER_RING_FRAMES * MAX_CHANNELS),
)

RESAMPLER_TAPS = 48
JITTER_BUFFER = struct(
    ("target_frames", "f8"),  # the mean reserve that is to be left after a block
    ("min_target_frames", "i8"),
    ("unused_frames", "i8"),  # since the reserve last needed more than that least target
    ("settling_frames", "i8"),  # still to pass before the reserve is measured
    ("windows", "i8"),  # over which it has been measured; the first primes, and a gap sets it to 1
    ("gaps", "i8"),
    ("error_sum", "i8"),  # of the reserve less its target, over each frame of the window so far
    ("window_frames", "i8"),
    ("slow_error_seconds", "f8"),
    ("following_seconds", "f8"),  # since the drift was first seen, or since the last gap
    ("drift", "f8"),  # the estimate of the input's rate over the output's, less 1
    ("wanted_deviation", "f8"),
    ("smoothed_deviation", "f8"),
    ("deviation", "f8"),  # the resampling ratio less 1
    ("fraction", "f8"),  # of a frame, to add to the ring's read cursor
)

OUTPUT = struct(("fade", "f8"), ("routing", "f8", MAX_LIVE_CHANNELS))

CORRECTION_CHANNEL = struct(
    ("delay_line", "i8"),  # an offset
    ("capacity", "i8"),  # frames, a power of two
    ("cursor", "i8"),
    ("tap", _TAP),
    ("old_tap", _TAP),
    ("tap_fade", "f8"),  # from 0 at the old tap to 1
    ("filter", FILTER),
    ("controls", CONTROLS),
)
CORRECTION_STAGE = struct(
    ("channels", "i8"),  # the offset of a CORRECTION_CHANNEL for each of the output's
    ("mix", "f8"),  # from 0 for the dry sound to 1 for the corrected
    ("dry_gain", "f8"),
    ("wet_gains", "f8", 2),  # holds the channels down while the dry gain rises; smoothed twice
    ("tail_frames_left", "i8"),  # the channels run until this is 0
    # For each frame of a chunk.
    ("wet_shares", "f8", CHUNK_FRAMES),
    ("dry_shares", "f8", CHUNK_FRAMES),
    ("samples", "f8", CHUNK_FRAMES),
)

# What is recorded leaves before the correction, and so is faded and limited by itself.
TAKE = struct(
    ("output", OUTPUT), ("limiter", LIMITER), ("work", "f8", CHUNK_FRAMES * MAX_LIVE_CHANNELS)
)

CALLBACK_STATE = struct(
    ("sample_rate_hz", "f8"),
    ("input_channels", "i8"),
    ("channels", "i8"),
    # Offsets.
    ("triple_buffer", "i8"),
    ("stream", "i8"),
    ("input_tap", "i8"),
    ("output_tap", "i8"),
    ("record_tap", "i8"),
    ("input_ring", "i8"),  # 0 unless the input has a PortAudio stream of its own
    # Single words that only the callback writes, and that others may read at any time.
    ("frames", "i8"),
    ("silent_frames", "i8"),
    ("flagged_calls", "i8"),  # those for which PortAudio reported a dropout
    ("late_calls", "i8"),
    ("stream_underruns", "i8"),
    ("warmed_up", "i8"),  # the first fade-in has ended
    ("deadline_seconds", "f8"),  # for the next call, on the stream's clock; 0 if unknown
    ("parameters", PARAMETERS),
    ("jitter_buffer", JITTER_BUFFER),
    ("output", OUTPUT),
    ("limiter", LIMITER),
    ("gaussian", GAUSSIAN),
    ("noise", FILTER),
    ("tilt", FILTER),
    ("correction", CORRECTION_STAGE),
    ("recorded", TAKE),
    ("captured", "f4", CHUNK_FRAMES * MAX_LIVE_CHANNELS),
    ("work", "f8", CHUNK_FRAMES * MAX_LIVE_CHANNELS),
)
