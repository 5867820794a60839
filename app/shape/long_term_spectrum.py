"""The average spectrum of a whole track, without its silences, and the range that it fills."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.spectrum import StreamingSpectrum, dbfs_from_power
from ..errors import SpectiltError
from ..files.reader import AudioReader

Array = NDArray[np.float64]

BANDS_PER_OCTAVE = 24
# Ten octaves from 20 Hz.
_EDGES_HZ = 20 * 2 ** (np.arange(10 * BANDS_PER_OCTAVE + 1) / BANDS_PER_OCTAVE)
CENTRES_HZ = np.sqrt(_EDGES_HZ[:-1] * _EDGES_HZ[1:])

_MIN_WINDOW_SECONDS = 0.25
_FADE_SECONDS = 0.005
_MIN_SOUND_SECONDS = 1.0
_SILENCE_DBFS = -90.0
# A passage this far below the loud ones is a pause, and holds more hiss than music.
_GATE_DB = 30.0
# The sound has ended where it falls faster than this, by that much, and never comes back.
_STEEPEST_DB_PER_OCTAVE, _CLIFF_DB = 12.0, 10.0
# Or where it is this far below the strongest band.
_DEPTH_DB = 55.0
# The notes end where the bass is this far below its strongest band.
_BASS_HZ, _BASS_DEPTH_DB = 200.0, 20.0


@dataclass(frozen=True, eq=False)
class LongTermSpectrum:
    path: Path
    # The mean square in each band of `CENTRES_HZ`.
    power: Array
    # What was wrong with the file.
    notices: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def range_hz(self) -> tuple[float, float]:
        """From the lowest note to where an encoder, a sample rate or the music itself stops."""
        levels_db = dbfs_from_power(self.power)
        octaves = np.abs(np.log2(CENTRES_HZ[:, None] / CENTRES_HZ))
        skirts_db = (levels_db - _STEEPEST_DB_PER_OCTAVE * octaves).max(axis=1)
        filled = levels_db > np.maximum(skirts_db - _CLIFF_DB, levels_db.max() - _DEPTH_DB)
        low_hz, high_hz = CENTRES_HZ[filled][[0, -1]]
        # The ends are already on the way down: an encoder's low-pass takes a third of an octave.
        return float(low_hz * 2 ** (1 / 6)), float(high_hz / 2 ** (1 / 3))

    @property
    def lowest_note_hz(self) -> float:
        bass_db = dbfs_from_power(self.power[CENTRES_HZ < _BASS_HZ])
        return float(CENTRES_HZ[np.argmax(bass_db > bass_db.max() - _BASS_DEPTH_DB)])


# By path, with the time and size that the file had. Each takes 2 kB.
_known: dict[Path, tuple[tuple[int, int], LongTermSpectrum]] = {}


def long_term_spectrum(path: Path | str, progress: Callable[[float], None]) -> LongTermSpectrum:
    """A file is read again only if it has changed."""
    try:
        status = Path(path).stat()
    except OSError:  # standard input, or the reader will say what is wrong
        return read_long_term_spectrum(path, progress)
    key, stamp = Path(path).absolute(), (status.st_mtime_ns, status.st_size)
    if key not in _known or _known[key][0] != stamp:
        _known[key] = stamp, read_long_term_spectrum(path, progress)
    return _known[key][1]


def read_long_term_spectrum(
    path: Path | str, progress: Callable[[float], None] | None = None
) -> LongTermSpectrum:
    """In constant memory. Channels are averaged by power."""
    # The windows' powers, added up by their level in whole decibels, and their numbers.
    sums: dict[int, Array] = defaultdict(lambda: np.zeros(len(CENTRES_HZ)))
    counts: dict[int, int] = defaultdict(int)
    with AudioReader(path) as reader:
        rate_hz = reader.sample_rate_hz
        # At a third of the window the squared tapers add up to a constant, so every beat counts.
        hop_frames = 1 << max(math.ceil(math.log2(_MIN_WINDOW_SECONDS * rate_hz / 3)), 1)
        # With next to no averaging, it holds the latest window alone.
        window = StreamingSpectrum(
            rate_hz, 3 * hop_frames, hop_frames=hop_frames, averaging_seconds=1e-9
        )
        for block in _blocks_between_silences(reader, hop_frames):
            if window.feed(block):
                power = window.power_between(_EDGES_HZ)
                level_dbfs = round(float(dbfs_from_power(power.sum())))
                sums[level_dbfs] += power
                counts[level_dbfs] += 1
            if progress and reader.estimated_frames:
                progress(min(reader.position / reader.estimated_frames, 1.0))

    if max(sums) < _SILENCE_DBFS:
        raise SpectiltError(f"{reader.name} is silent. Choose a file with sound in it.")
    # Weighted by energy, the mean level is the same however long the silences are.
    energies = [each.sum() for each in sums.values()]
    gate_dbfs = np.average(list(sums), weights=energies) - _GATE_DB
    kept = [level_dbfs for level_dbfs in sums if level_dbfs >= gate_dbfs]
    count = sum(counts[level_dbfs] for level_dbfs in kept)
    if count * hop_frames < _MIN_SOUND_SECONDS * rate_hz:
        raise SpectiltError(
            f"{reader.name} is too short to match. "
            f"Choose a file with at least {_MIN_SOUND_SECONDS:g} s of sound."
        )
    power = np.sum([sums[level_dbfs] for level_dbfs in kept], axis=0) / count
    return LongTermSpectrum(Path(path), power, tuple(reader.notices()))


def _blocks_between_silences(reader: AudioReader, frames: int) -> Iterator[Array]:
    """The silences let the first and last beats count in full. Without the fades, an excerpt's
    abrupt ends would click, and fill the quiet end of its spectrum."""
    silence = [np.zeros((frames, reader.channels))] * 3
    times = np.arange(frames)[:, None] / reader.sample_rate_hz
    fade = np.sin(np.pi / 2 * np.minimum(times / _FADE_SECONDS, 1)) ** 2
    yield from silence
    block = reader.read(frames)
    block = block * fade[: len(block)]
    while len(following := reader.read(frames)):
        yield block
        block = following
    yield block * fade[: len(block)][::-1]
    yield from silence
