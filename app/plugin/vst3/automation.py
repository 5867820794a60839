"""A block's automation. Each parameter's points are joined by straight lines, in a lane.

The first line starts at the frame before the block, from the value that was playing there.
"""

import math
from typing import Any

from ....dsp.kernels.memory import address_of
from ....dsp.native.compiler import kernel
from . import api, calls
from .layouts import LANE, PARAMETER_COUNT
from .ranges import index_of_id, is_echo, moved_to, position_of, range_of

_READ_FRAME, _READ_POSITION = (
    (LANE.fields or {})[name][1] for name in ("read_frame", "read_position")
)


@kernel
def open_lanes(instance: Any, changes: int) -> None:
    """From the host's IParameterChanges, which may be 0."""
    instance.lane_count = 0
    for number in range(calls.get_queue_count(changes, ()) if changes else 0):
        queue = calls.get_queue(changes, (number,))
        index = index_of_id(calls.get_parameter_id(queue, ())) if queue else -1
        if index >= 0 and instance.lane_count < PARAMETER_COUNT:
            lane = instance.lanes[instance.lane_count]
            lane.queue, lane.parameter = queue, index
            lane.points, lane.points_read = calls.get_point_count(queue, ()), 0
            lane.to_frame, lane.to_position = -1, position_of(index, instance.playing[index])
            instance.lane_count += 1


@kernel
def advance(lane: Any, frame: int, frames: int) -> None:
    """To the line that holds `frame`. After the last point it is level."""
    while lane.to_frame < frame:
        lane.from_frame, lane.from_position = lane.to_frame, lane.to_position
        if lane.points_read >= lane.points:
            lane.to_frame = frames
            return
        address = address_of(lane)
        where = lane.points_read, address + _READ_FRAME, address + _READ_POSITION
        lane.points_read += 1
        if calls.get_point(lane.queue, where) == api.OK and not math.isnan(lane.read_position):
            lane.to_frame = min(max(lane.read_frame, lane.from_frame), frames - 1)
            lane.to_position = min(max(lane.read_position, 0.0), 1.0)
            if is_echo(lane.to_position, lane.from_position):
                lane.from_position = lane.to_position
            if range_of(lane.parameter).steps:  # a switch or a choice waits for its point
                lane.from_frame = lane.to_frame - 1


@kernel
def frames_alike(lane: Any, frame: int, longest_ramp: int) -> int:
    """For how many frames from this one the lane is level, or goes on in one line."""
    if frame <= lane.from_frame:
        return lane.from_frame + 1 - frame
    left = lane.to_frame + 1 - frame
    return left if lane.from_position == lane.to_position else min(left, longest_ramp)


@kernel
def position_at(lane: Any, frame: int) -> float:
    if frame >= lane.to_frame:
        return lane.to_position
    share = max(frame - lane.from_frame, 0) / (lane.to_frame - lane.from_frame)
    return lane.from_position + share * (lane.to_position - lane.from_position)


@kernel
def play_value(instance: Any, lane: Any, frame: int) -> None:
    """Make the lane's value at `frame` the one that plays."""
    index = lane.parameter
    value = moved_to(index, instance.playing[index], position_at(lane, frame))
    if value != instance.playing[index]:
        instance.playing[index] = instance.values[index] = value
        instance.controls_are_stale = 1
