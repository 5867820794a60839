"""The memory that Python and the filter kernels share, as structured dtypes."""

import math
from typing import Any

import numpy as np

from ..units import MAX_BELLS, MAX_BENDS, MAX_CHANNELS

# A cascade is a series of stages. Each is ten biquads, which is one pass of the vector kernel.
SECTIONS = 10
# The columns of a section in direct form, and of a state-variable one.
B0, B1, B2, A1, A2, COLUMNS = range(6)
TANGENT, DAMPING, DRY, BAND, LOW = range(COLUMNS)
DELAYS = SECTIONS * 2 * 2  # of a pair of channels: by section, then delay, then channel

# A curve's parts are its bends, each a stage, and then the sections of its equaliser: bells,
# shelves and two passes of up to four sections.
EQUALISER_SECTIONS = MAX_BELLS + 2 * 4
PARTS = MAX_BENDS + EQUALISER_SECTIONS
# A bend has a log of radians per sample and an alpha. A section has ln tan(ω/2) and half the
# log of its gain.
LOG_FREQUENCY, AMOUNT, LOG_Q, PART_SIZE = range(4)
DB_PER_AMOUNT = 40 / math.log(10)

TILT_STAGES = FIRST_BEND_STAGE = 3  # one for each unit of alpha
FIRST_EQUALISER_STAGE = FIRST_BEND_STAGE + MAX_BENDS
CUT_STAGE = FIRST_EQUALISER_STAGE + math.ceil(EQUALISER_SECTIONS / SECTIONS)
SUBSONIC_STAGE = CUT_STAGE + 1
LIMITS_STAGE = SUBSONIC_STAGE + 1
STAGES = LIMITS_STAGE + 1

BOTH, MID, SIDE = range(3)  # in the order of `units.APPLY_TO`

MAX_ORDER = 16
ALIAS_SECTIONS = 2
ALIAS_NODES = 5

# While anything moves the filter is designed anew at each control tick, and its
# coefficients are interpolated from one tick to the next.
TICKS_PER_SECOND = 750
KEPT_TICKS = 4
NEXT = KEPT_TICKS - 1  # the others have been passed
# The forms that a stage runs in (see `biquad_forms`). Those from LINEAR on interpolate.
MONIC, BELLS, STATE_VARIABLE, PER_FRAME, LINEAR, CUBIC, CUBIC_STATE_VARIABLE = range(7)
# Three moving averages in a row: a glide has no corner, never overshoots and ends on time.
GLIDE_PASSES = 3
GLIDE_TICKS = 20  # 80 ms in all, which is also the length of a cross-fade

# The slope's numerators are tabulated over alpha from -1 to 1. A row has b0, c1 and c2 of each
# section (see `biquad_forms`), and is padded to whole vectors.
TABLE_INTERVALS = 256
ROW_COLUMNS, ROW_SIZE = 3, 32
# A slope for each frame, or mid and side, is worked through in runs that fit the nearest cache.
RUN_FRAMES = 64
SPARE_ROWS = 10  # before and after a run's rows, for the pipeline's idle lanes to read
LFO_NODES = 9  # where in its swing the LFO's effect on the level is worked out

# The entries of the control vector: all that can glide.
# Frequencies are logs of radians per sample.
(
    LOG_FIRST_POLE,
    LOG_LAST_POLE,
    LOG_PIVOT,
    EXACTNESS,  # 0 for shelf edges, 1 for exact ones
    LOG_CUT_LOW,
    LOG_CUT_HIGH,
    CUT,  # 0 or 1
    LOG_LIMIT_LOW,
    LOG_LIMIT_HIGH,
    LOG_GAIN,
    NORMALISE,  # 0 to 1: how much of the filter's power gain is taken out again
) = range(11)
GEOMETRY_SIZE = LOG_GAIN  # the entries before it
# These have an entry for each tilt stage. Gliding each by itself leaves no corner at a whole alpha.
ALPHA, LFO_DEPTH, ENVELOPE_DEPTH, CONTROL_VECTOR_SIZE = range(
    NORMALISE + 1, NORMALISE + 11, TILT_STAGES
)
# Inside the filter, the parts follow on in the same vector.
GLIDE_SIZE = CONTROL_VECTOR_SIZE + PARTS * PART_SIZE

# A filter's power gain is summed on an even grid in ln tan(ω/2), where the trapezoid rule
# converges fast. A step is half the width of a bell of 24 dB and Q 20. Real poles give a
# smooth response, which is worked out only at the start of each cell.
GRID_CELLS, CELL_POINTS, GRID_STEP = 192, 16, 0.00625
GRID_SIZE = GRID_CELLS * CELL_POINTS
GRID_TANGENTS = np.exp(4 + GRID_STEP * np.arange(-GRID_SIZE, 1))  # with the last cell's end
GRID_BLOCK = 512

SCRATCH_SAMPLES = 8192
FADE_SAMPLES = 2048


def struct(*fields: Any) -> np.dtype:
    return np.dtype(list(fields), align=True)


def allocate(dtype: np.dtype) -> tuple[Any, int]:
    """A zeroed record and its address, which holds for as long as the record is kept.

    It starts on a cache line, so that what the kernels align within it lies alike in a copy.
    """
    room = np.zeros(dtype.itemsize + 63, np.uint8)
    memory = np.ndarray(1, dtype, room, -room.ctypes.data % 64).view(np.recarray)
    return memory[0], memory.ctypes.data


# What `pole_zero_design` works out from the band alone, and its scratch space.
POLE_ZERO_ARRAY = struct(
    ("log_ratio", "f8"),
    ("low_exactness", "f8"),
    ("high_exactness", "f8"),
    ("pivot_sine2", "f8"),
    ("poles", "f8", MAX_ORDER),
    ("mapped_poles", "f8", MAX_ORDER),
    ("pole_aliasing", "f8", ALIAS_NODES),
    ("order", "i8"),
    ("zeros", "f8", MAX_ORDER),
    ("mapped_zeros", "f8", MAX_ORDER),
    ("zero_aliasing", "f8", ALIAS_NODES),
    ("quartic", "f8", ALIAS_NODES),
    ("roots", "f8", 2 * ALIAS_SECTIONS),
)
# The doubles before `order`: all that the band sets.
POLE_VALUES = (POLE_ZERO_ARRAY.fields or {})["order"][1] // 8

STAGE = struct(
    ("enabled", "i8"),
    ("running", "i8"),  # enabled, or on its last way to flat
    ("form", "i8"),
    ("changing_form", "i8"),  # if the tick that is being designed has changed it; otherwise 0
    ("alpha", "f8"),
    ("is_exact", "i8"),  # designed for that alpha, and not taken from the slope's table
    ("sections", "f8", (KEPT_TICKS, SECTIONS, COLUMNS)),
    ("delays", "f8", (MAX_CHANNELS // 2, SECTIONS, 2, 2)),
    ("padding", "f8", 2),  # to whole cache lines
)

GLIDE = struct(
    ("control_vector", "f8", GLIDE_SIZE),
    ("origin", "f8", GLIDE_SIZE),
    ("target", "f8", GLIDE_SIZE),
    ("ticks_left", "i8", GLIDE_SIZE),
    ("cursors", "i8", GLIDE_SIZE),
    ("sums", "f8", (GLIDE_SIZE, GLIDE_PASSES)),
    ("history", "f8", (GLIDE_SIZE, GLIDE_PASSES, GLIDE_TICKS)),
)

MODULATION = struct(
    ("lfo_sine", "f8"),
    ("lfo_cosine", "f8"),
    ("energy", "f8"),
    ("energy_samples", "i8"),
    ("power", "f8"),
    ("envelope", "f8"),
)

POWER_GRID = struct(
    ("stale_stages", "i8"),  # a bit for each stage that has changed since `gain` was worked out
    ("first_cell", "i8"),  # the input has no power below it
    ("of_limits", "f8"),  # the share of white noise that its limits pass
    ("of_equaliser", "f8"),  # and the share of coloured noise that the equaliser passes
    ("weights", "f8", GRID_SIZE),  # the input's share of power at each point
    # Power gains: of the whole cascade, and of its three kinds of stage.
    ("gain", "f8", GRID_SIZE),
    ("edges_gain", "f8", GRID_SIZE),
    ("equaliser_gain", "f8", GRID_SIZE),
    ("cell_gain", "f8", GRID_CELLS + 1),
    # The slope's power gain at each node of the LFO's swing, and a stage to design it in.
    ("swing_gain", "f8", (LFO_NODES, GRID_CELLS + 1)),
    ("swing_is_stale", "i8"),
    ("swing_sections", "f8", (SECTIONS, COLUMNS)),
    ("scratch", "f8", 2 * GRID_BLOCK + 8),
)

SLOPE_TABLE = struct(
    ("is_designed", "u1", TABLE_INTERVALS + 1),  # a row is designed when it is first needed
    ("sections", "f8", (SECTIONS, COLUMNS)),  # to design it in
    ("rows", "f8", (TABLE_INTERVALS + 2) * ROW_SIZE),  # with room to align them
)

# Each has a value for the last tick and one for the next.
GAINS = struct(
    ("filtered", "f8", 2),
    ("unfiltered", "f8", 2),  # of the mid when the side is filtered, and the other way round
    ("swing", "f8", (2, LFO_NODES)),  # what adds to the log of `filtered`, in powers of the LFO
)

_SETTINGS = (
    ("target", "f8", CONTROL_VECTOR_SIZE),
    ("parts", "f8", (PARTS, PART_SIZE)),
    ("bend_count", "i8"),
    ("section_count", "i8"),
    ("kinds", "i8", EQUALISER_SECTIONS),  # from `cookbook`
    ("apply_to", "i8"),  # ignored unless there are two channels
    ("subsonic_tangent", "f8"),  # tan(ω/2) of a steep high-pass after all else, or 0 for none
    ("lfo_radians_per_frame", "f8"),
    ("release_per_tick", "f8"),
    ("custom_stages", "i8"),  # how many stages of `custom` stand in for the tilt
    ("custom", "f8", (TILT_STAGES, SECTIONS, COLUMNS)),
)
SETTINGS = struct(*_SETTINGS)
# What the owner of a filter may change at any time. The weights are auto gain's, and sum to 1.
CONTROLS = struct(*_SETTINGS, ("weights", "f8", GRID_SIZE))

# One curve as it plays, at its own gain.
CASCADE = struct(
    ("is_noise", "i8"),
    ("tick_frames", "i8"),
    ("started", "i8"),
    ("span_frames", "i8"),  # from the last tick to the next
    ("frames_to_tick", "i8"),
    ("slopes_given", "i8"),  # whether the caller gives a slope for each frame
    ("is_gliding", "i8"),
    ("geometry_moves", "i8"),
    ("parts_move", "i8"),
    ("alpha", "f8"),  # of all stages together, with modulation
    ("log_auto_gain", "f8"),
    ("last_alphas", "f8", TILT_STAGES),  # at the last tick, without the LFO
    ("last_vector", "f8", CONTROL_VECTOR_SIZE),
    ("last_poles", "f8", POLE_VALUES),  # of `array` at the last tick, while the band moves
    ("settings", SETTINGS),  # what it glides to
    ("gains", GAINS),
    ("array", POLE_ZERO_ARRAY),
    ("scratch_array", POLE_ZERO_ARRAY),
    ("modulation", MODULATION),
    # For each frame of a run.
    ("lfo", "f8", RUN_FRAMES),
    ("alphas", "f8", RUN_FRAMES),
    ("half", "f8", RUN_FRAMES),  # the mid or the side
    ("rows", "f8", (RUN_FRAMES + 2 * SPARE_ROWS + 1) * ROW_SIZE),  # with room to align them
    ("glide", GLIDE),
    ("power", POWER_GRID),
    ("table", SLOPE_TABLE),
    ("stages", STAGE, STAGES),
)

# The second cascade runs only while it fades out after a jump.
FILTER = struct(
    ("is_noise", "i8"),
    ("sample_rate_hz", "f8"),
    ("tick_frames", "i8"),
    ("started", "i8"),
    ("current", "i8"),  # the cascade that follows the controls
    ("fade_frames_left", "i8"),
    ("fading_in", "f8", FADE_SAMPLES),
    ("fading_out", "f8", FADE_SAMPLES),
    ("cascades", CASCADE, 2),
)

GAUSSIAN = struct(
    ("counters", "u8", MAX_CHANNELS),
    ("spares", "f8", MAX_CHANNELS),
    ("has_spare", "i8", MAX_CHANNELS),
)

# All that a `Tilt` or a `Noise` needs. It holds no addresses, so it can be copied.
OFFLINE_FILTER = struct(
    ("channels", "i8"),
    ("state", FILTER),
    ("controls", CONTROLS),
    ("gaussian", GAUSSIAN),
    ("scratch", "f8", SCRATCH_SAMPLES),
)
