"""The memory of one instance of the plug-in."""

from ....dsp.native.layouts import CONTROLS, FILTER, GRID_SIZE, RUN_FRAMES, struct
from ....dsp.units import MAX_LIVE_CHANNELS
from ..parameters import HOST_PARAMETERS

PARAMETER_COUNT = len(HOST_PARAMETERS)
MAX_CHANNELS = MAX_LIVE_CHANNELS
MAX_RATE_HZ = 16 * 192000.0  # some hosts oversample their plug-ins
CHUNK_FRAMES = 256

# What a host holds a pointer to.
INTERFACE = struct(("vtable", "i8"), ("instance", "i8"))

# As `preset` writes it.
STATE = struct(
    ("mark", "i8"),
    ("version", "u4"),
    ("count", "u4"),
    ("entries", struct(("id", "i8"), ("value", "f8")), PARAMETER_COUNT),
)

# One parameter's automation in a block: a straight line between two of the host's points.
LANE = struct(
    ("queue", "i8"),
    ("parameter", "i8"),
    ("points", "i8"),
    ("points_read", "i8"),
    ("from_frame", "i8"),
    ("to_frame", "i8"),
    ("from_position", "f8"),
    ("to_position", "f8"),
    ("read_frame", "i4"),  # where the host puts the point that it is asked for
    ("read_position", "f8"),
)

SLOPE_RAMP = struct(
    ("is_followed", "i8"),
    ("lag_frames_left", "i8"),
    ("lag_db_per_octave", "f8"),
    ("slopes", "f8", RUN_FRAMES),
)

# What auto gain knows of the input. The size of a window depends on the rate.
LOUDNESS = struct(
    ("size", "i8"),
    ("channels", "i8"),
    ("hop_seconds", "f8"),
    ("filled", "i8"),  # frames of the next window
    ("apply_to", "i8"),  # for which the weights were worked out
    ("rows", "i8"),  # the address of rows of `size` doubles
    ("speaker_weights", "f8", MAX_CHANNELS),
    ("bins", "f8", GRID_SIZE + 1),  # where each point of the filter's grid begins
    ("weighting", "f8", GRID_SIZE),
    ("pink", "f8", GRID_SIZE),
)

# All that goes back to zero when processing starts, so that each bounce is the same.
SIGNAL = struct(("filter", FILTER), ("controls", CONTROLS), ("ramp", SLOPE_RAMP))

INSTANCE = struct(
    ("component", INTERFACE),
    ("processor", INTERFACE),
    ("controller", INTERFACE),
    ("requirements", INTERFACE),
    ("references", "i8"),
    ("handler", "i8"),
    ("arrangement", "i8"),
    ("channels", "i8"),
    ("sample_rate_hz", "f8"),
    ("next_rate_hz", "f8"),
    ("is_active", "i8"),
    # The latest values from either thread, which the host shows and saves.
    ("values", "f8", PARAMETER_COUNT),
    # Raised for the audio thread, which alone uses what follows them.
    ("needs_values", "i8"),
    ("needs_restart", "i8"),
    ("playing", "f8", PARAMETER_COUNT),
    ("controls_are_stale", "i8"),
    ("lane_count", "i8"),
    ("lanes", LANE, PARAMETER_COUNT),
    ("samples", "f8", CHUNK_FRAMES * MAX_CHANNELS),
    ("loudness", LOUDNESS),
    ("signal", SIGNAL),
)
