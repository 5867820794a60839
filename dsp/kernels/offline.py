"""The entry points behind `Tilt` and `Noise`.

Each takes the address of an OFFLINE_FILTER, and numpy arrays by their ``id``: asking numpy for
an array's address takes as long as filtering 300 frames.
"""

from ..native.compiler import entry, kernel
from ..native.layouts import OFFLINE_FILTER, SCRATCH_SAMPLES
from .filtering.cross_fade import run_filter
from .gaussian_noise import fill_gaussian
from .memory import address_of, doubles_at, floats_at, viewer, words_at

_filter_at = viewer(OFFLINE_FILTER)
_OBJECT_HEADER_BYTES = object.__basicsize__


@kernel
def _data_of(array_id: int) -> int:
    """In numpy's C interface, the address of the data is an array's first field."""
    return words_at(array_id + _OBJECT_HEADER_BYTES)[0]


@entry
def process(address: int, source: int, target: int, frames: int, width: int, slopes: int) -> int:
    """Filter samples of `width` bytes: doubles, or floats, which are widened on the way."""
    offline = _filter_at(address)
    channels, scratch = offline.channels, address_of(offline.scratch)
    source, target = _data_of(source), _data_of(target)
    # A chunk at a time, so that each stage finds it in the cache.
    chunk, start = SCRATCH_SAMPLES // max(channels, 2), 0
    while start < frames:
        count, offset = min(chunk, frames - start), width * start * channels
        wide_source, wide_target = source + offset, target + offset
        if width == 4:
            wide_source = wide_target = scratch
            for index in range(count * channels):
                doubles_at(scratch)[index] = floats_at(source + offset)[index]
        next_slopes = _data_of(slopes) + 8 * start if slopes else 0
        run_filter(
            offline.state, offline.controls, wide_source, wide_target, next_slopes, count, channels
        )
        if width == 4:
            for index in range(count * channels):
                floats_at(target + offset)[index] = doubles_at(scratch)[index]
        start += count
    return 0


@entry
def draw(address: int, target: int, frames: int) -> int:
    offline = _filter_at(address)
    fill_gaussian(offline.gaussian, _data_of(target), frames, offline.channels)
    return 0
