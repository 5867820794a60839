"""Parameter smoothing: each entry of the control vector glides to its target, tick by tick."""

from typing import Any

from ...native.compiler import kernel
from ...native.layouts import GLIDE_PASSES, GLIDE_TICKS
from ..memory import address_of, clear


@kernel
def jump(glide: Any, index: int, value: float) -> None:
    glide.control_vector[index] = glide.target[index] = value
    glide.ticks_left[index] = 0


@kernel
def set_target(glide: Any, index: int, value: float) -> None:
    if value != glide.target[index]:
        if not glide.ticks_left[index]:  # the averages hold the distance from where it rested
            glide.origin[index] = glide.control_vector[index]
            clear(address_of(glide.sums[index]), GLIDE_PASSES)
            clear(address_of(glide.history[index]), GLIDE_PASSES * GLIDE_TICKS)
        glide.target[index] = value
        glide.ticks_left[index] = GLIDE_PASSES * GLIDE_TICKS


@kernel
def advance(glide: Any, first: int, end: int) -> bool:
    """Move a run of entries on by one tick. Tells whether any was gliding."""
    history, sums, ticks_left, moved = glide.history, glide.sums, glide.ticks_left, False
    for index in range(first, end):
        if ticks_left[index]:
            moved, cursor = True, glide.cursors[index]
            glide.cursors[index] = cursor + 1 if cursor + 1 < GLIDE_TICKS else 0
            ticks_left[index] -= 1
            value = glide.target[index] - glide.origin[index]
            for average in range(GLIDE_PASSES):
                sums[index, average] += value - history[index, average, cursor]
                history[index, average, cursor] = value
                value = sums[index, average] * (1 / GLIDE_TICKS)
            # The last tick sheds the rounding of the running sums.
            value = glide.origin[index] + value if ticks_left[index] else glide.target[index]
            glide.control_vector[index] = value
    return moved


@kernel
def ramp(fraction: float) -> float:
    """How far a glide from rest has come after that fraction of its time."""
    early = GLIDE_PASSES * min(fraction, 1 - fraction)
    late = max(early - 1, 0.0)
    share = (early * early * early - 3 * late * late * late) / 6
    return share if fraction < 0.5 else 1 - share
