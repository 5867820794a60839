"""Keeps the dropouts of a steady noise out of what is analysed."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

_BLOCK_SECONDS = 0.025
# A fall is judged against the median of this long, so one that lasts for half of it is a new level.
_HISTORY_BLOCKS, _MIN_HISTORY_BLOCKS = 120, 20
_LEAST_FALL_DB = 6.0
# Narrow noise wavers, and dips far deeper than it rises: by chance, up to about this many times
# the rise from its median to its ninth decile.
_FALL_PER_RISE = 8.0
# Before a fall shows, the room's reverberation fills the gap; afterwards it must build up again.
_DELAY_BLOCKS, _RECOVERY_BLOCKS = 4, 10
# Dropouts less than a second apart count as one, and three in twenty seconds are many.
_APART_BLOCKS, _MANY, _RECENT_BLOCKS = 40, 3, 800


class DropoutFilter:
    """Delays a microphone's samples by 0.1 s, and discards those around each dropout.

    It finds a dropout by the sudden fall in level, or is told of one by `mark_dropout`.
    """

    def __init__(self, sample_rate_hz: float) -> None:
        self._block_frames = round(_BLOCK_SECONDS * sample_rate_hz)
        self._levels_db: deque[float] = deque(maxlen=_HISTORY_BLOCKS)
        self._held: deque[Samples] = deque()
        self.restart(0.0)

    def restart(self, settling_seconds: float) -> None:
        """While another noise settles, nothing passes and its level is learned."""
        if settling_seconds:
            self._levels_db.clear()
        self._held.clear()
        self._rest: Samples = np.zeros(0, np.float32)
        self._blocks = 0
        self._settled_at = self._resume_at = round(settling_seconds / _BLOCK_SECONDS)
        self._dropouts_at: deque[int] = deque(maxlen=_MANY)
        self._gap_pending = False

    @property
    def many(self) -> bool:
        """Whether there have been many dropouts of late."""
        return sum(at > self._blocks - _RECENT_BLOCKS for at in self._dropouts_at) == _MANY

    def mark_dropout(self, within_seconds: float) -> None:
        """There is a dropout in what has just been fed, or in the next `within_seconds`."""
        self._held.clear()
        self._gap_pending = True
        self._resume_at = max(
            self._resume_at, self._blocks + round(within_seconds / _BLOCK_SECONDS)
        )
        if not self._dropouts_at or self._blocks - self._dropouts_at[-1] >= _APART_BLOCKS:
            self._dropouts_at.append(self._blocks)

    def feed(self, samples: Samples, *, steady: bool = True) -> list[Samples | None]:
        """The blocks that pass, and None where some were left out.

        Unless the sound is meant to be `steady`, no fall in level counts as a dropout.
        """
        samples, size = np.concatenate([self._rest, samples]), self._block_frames
        whole = len(samples) // size * size
        passed: list[Samples | None] = []
        self._rest = samples[whole:]
        for block in samples[:whole].reshape(-1, size):
            self._blocks += 1
            # The difference takes out the bass, which wavers most and rings on longest.
            power = np.mean(np.square(np.diff(block), dtype=np.float64))
            self._levels_db.append(10 * np.log10(power + 1e-30))
            if steady and self._blocks > self._settled_at and self._has_fallen():
                self.mark_dropout(_RECOVERY_BLOCKS * _BLOCK_SECONDS)
            if self._gap_pending:
                passed.append(None)
                self._gap_pending = False
            if self._blocks > self._resume_at:
                self._held.append(block)
            if len(self._held) > _DELAY_BLOCKS:
                passed.append(self._held.popleft())
        return passed

    def _has_fallen(self) -> bool:
        levels_db = sorted(self._levels_db)
        median_db, high_db = (levels_db[int(share * len(levels_db))] for share in (0.5, 0.9))
        fall_db = max(_LEAST_FALL_DB, _FALL_PER_RISE * (high_db - median_db))
        return len(levels_db) >= _MIN_HISTORY_BLOCKS and self._levels_db[-1] < median_db - fall_db
