"""The callback's correction stage, from Python's side: its memory and its parameters."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.analysis.loudness_formulas import k_weighting
from ...dsp.control_vector import noise_band_hz
from ...dsp.kernels.controls import restart
from ...dsp.native.callback_layouts import CHUNK_FRAMES, CORRECTION_CHANNEL
from ..correction import level
from ..correction.correction import ChannelCorrection, Correction
from ..hardware.shared_memory import SharedMemory
from ..playback.filter_controls import write_tilt
from ..playback.parameters import PlaybackParameters
from ..speakers import ChannelMap


def stage_bytes(sample_rate_hz: int, channels: int) -> int:
    """What `allocate_stage` takes from the memory."""
    return channels * (CORRECTION_CHANNEL.itemsize + 8 * _delay_line_frames(sample_rate_hz))


def allocate_stage(
    stage: Any, address: int, memory: SharedMemory, sample_rate_hz: int, channels: int
) -> None:
    """Give the zeroed CORRECTION_STAGE at `address` its channels."""
    records, first = memory.allocate(CORRECTION_CHANNEL, channels)
    stage.channels, stage.dry_gain = first - address, 1.0
    for index, channel in enumerate(records.view(np.recarray)):
        line, line_address = memory.allocate(np.float64, _delay_line_frames(sample_rate_hz))
        channel.delay_line = line_address - (first + index * CORRECTION_CHANNEL.itemsize)
        channel.capacity = len(line)
        restart(channel.filter, sample_rate_hz, is_noise=False)


def write_correction(
    wanted: Any,
    correction: Correction,
    output: ChannelMap,
    sample_rate_hz: int,
    loudness: NDArray[np.float64],
) -> None:
    """Fill in CORRECTION_PARAMETERS. `loudness` is as from `heard_loudness`."""
    channels = correction.on(output)
    if all(channel.is_flat for channel in channels.values()):
        wanted.is_on, wanted.dry_gain = False, 1.0  # the last filters stay, to fade out
        return
    headroom_db = level.headroom_db(channels, sample_rate_hz)
    matched_db = level.matched_gain_db(channels, sample_rate_hz, loudness)
    wanted.is_on = correction.enabled
    wanted.dry_gain = 10 ** (matched_db / 20)
    for speaker, record in zip(output.stream, wanted.channels.view(np.recarray), strict=False):
        channel = channels.get(speaker, ChannelCorrection())
        gain_db = channel.gain_db - headroom_db
        playback = PlaybackParameters("input", tilt=channel.curve, gain_db=gain_db)
        write_tilt(record.settings, playback, sample_rate_hz, live=True)
        record.tap.frames = round(channel.delay_ms * sample_rate_hz / 1000)
        record.tap.sign = -1.0 if channel.inverted else 1.0


def heard_loudness(
    playback: PlaybackParameters, input_weights: NDArray[np.float64], sample_rate_hz: int
) -> NDArray[np.float64]:
    """Where the loudness lies, on auto gain's grid, in the sound that reaches the correction."""
    if playback.source != "noise":
        return input_weights * level.grid_power(playback.tilt, sample_rate_hz)
    hz = level.grid_hz(sample_rate_hz)
    low_hz, high_hz = noise_band_hz(playback.noise, sample_rate_hz)
    white = np.gradient(np.clip(hz, low_hz, high_hz)) + 1e-30
    return white * k_weighting(hz) * level.grid_power(playback.noise, sample_rate_hz)


def _delay_line_frames(sample_rate_hz: int) -> int:
    frames = units.MAX_CORRECTION_DELAY_MS * sample_rate_hz / 1000 + CHUNK_FRAMES + 1
    return 2 ** math.ceil(math.log2(frames))
